package adminui

func signedMessageFields() []field {
	algorithm := func(name, label, unset string, choices []option) field {
		return field{Name: name, Label: label, Kind: choice, Half: true, Options: append([]option{{Label: unset}}, choices...)}
	}
	return []field{
		{Name: "require_signed_request_object", Label: "Require signed request objects", Kind: toggle, Help: "They are checked with the keys under Authentication."},
		{Name: "request_uris", Label: "Request URIs", Kind: lines, Help: "Where its request objects may be fetched from. One a line."},
		algorithm("request_object_signing_alg", "Request object algorithm", "Any",
			options("ES256", "ES384", "ES512", "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "EdDSA", "Ed25519")),
		algorithm("authorization_signed_response_alg", "Authorization response algorithm", "That of its ID tokens", algorithms),
		algorithm("userinfo_signed_response_alg", "Userinfo algorithm", "Not signed", algorithms),
	}
}

func subjectFields() []field {
	return []field{
		{Name: "subject_type", Label: "Subject type", Kind: choice, Help: "A change gives every user another sub at this client, and ends its grants.", Options: []option{
			{Label: "Not stated: public"}, {Value: "public", Label: "Public: the same for every client"}, {Value: "pairwise", Label: "Pairwise: another for each sector"},
		}},
		{Name: "sector_identifier_uri", Label: "Sector identifier URI", Help: "Pairwise clients with the same host here get the same subjects. Without it, the host of the redirect URIs counts."},
		{Name: "default_max_age", Label: "Oldest sign-in that it accepts, in seconds", Kind: number, Half: true, Help: "Unless its request has max_age. Empty is any."},
	}
}
