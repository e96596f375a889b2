package tokenexchange

import "github.com/grantkeep/grantkeep/plugins/sdk"

var schema = []sdk.Setting{{
	Name: "rules", Type: sdk.JSON, Required: true, Help: "Who may exchange what. The first rule that names both clients applies.",
	Fields: &[]sdk.Setting{
		{Name: "clients", Type: sdk.List, Required: true, Help: "The ids of the clients that may exchange."},
		{Name: "subject_clients", Type: sdk.List, Required: true, Help: "The ids of the clients whose tokens they may exchange, or *."},
		{Name: "scope", Type: sdk.List, Help: "The most that the new token has. Default: the subject token's."},
		{Name: "audiences", Type: sdk.List, Help: "The APIs that it may reach. Default: the subject token's."},
		{Name: "impersonate", Type: sdk.Bool, Help: "Do not add the client to act, unless it sends an actor_token."},
	},
}}
