package adminui

import (
	"fmt"
	"io"
	"strconv"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const importExample = `username,email,name,password_hash
first-user,first@example.com,First User,$2b$12$...
second-user,second@example.com,,"$argon2id$v=19$m=65536,t=3,p=4$..."`

func importPage(v *visit) (*page, error) {
	p := &page{Title: "Import users", Lead: "People keep their passwords. A user who exists already is left alone.", Back: link{"Users", v.at("users")}}
	upload := v.form(form{Name: "import", Button: "Upload", Need: admin, Fields: []field{
		{Name: "dry_run", Label: "Dry run", Kind: toggle, Values: []string{"true"}, Help: "Check the file, and change nothing."},
		{Name: "ignore", Label: "Columns to ignore", Placeholder: "id, created_at", Help: "Any other column that is not known stops the import."},
		{Name: string(file), Label: "File", Kind: file, Required: true, Help: "CSV or JSON Lines, up to 64 MiB."},
	}, Submit: func(body document) error {
		return v.sendUpload(func(content io.Reader) error {
			params := &adminclient.ImportUsersParams{DryRun: new(body.get("dry_run") == true), Ignore: optional(body.text("ignore"))}
			report, err := read[adminclient.ImportReport](v.api.ImportUsersWithBody(v.ctx, v.slug, params, "application/octet-stream", content))
			if err == nil {
				v.stay, p.Blocks[0] = true, importResult(report)
			}
			return err
		})
	}})
	p.Blocks = []block{nil, card("Your file", "", upload), card("What it may hold", "", listing{"Example", importExample}, facts{
		{"Account", text("username, email, name, email_verified, disabled. Without a username column, the address is the username.")},
		{"Password", text("password_hash: bcrypt, argon2i, argon2id or PBKDF2, as PHC, passlib, Django or Werkzeug write them.")},
		{"Profile", text("given_name, family_name, phone_number, locale and the other standard claims of OpenID Connect.")},
		{"Access", text("groups and roles, by their names, and attributes.")},
	})}
	return p, nil
}

func importResult(r adminclient.ImportReport) block {
	count := func(n int) cell { return text(grouped(int64(n))) }
	verdict := notice{"The import is finished.", "good"}
	switch {
	case r.Detail != nil:
		verdict = notice{"The import stopped part-way. " + sentence(*r.Detail) + " Upload the file again to go on.", "bad"}
	case r.Failed > 0:
		verdict = notice{either(r.DryRun, "Some rows would fail. Nothing was changed.", "Some rows failed, and the others are imported. Mend the file and upload it again."), "warn"}
	case r.DryRun:
		verdict.Text = "The file is good. Nothing was changed: turn off the dry run and upload it again."
	}
	result := card("Result", "", verdict, facts{
		{"Rows", count(r.Rows)}, {either(r.DryRun, "To be created", "Created"), count(r.Created)},
		{"With no password", count(r.WithoutPassword)}, {"Exist already", count(r.Existing)}, {"Failed", count(r.Failed)},
	})
	t := &table{Columns: []string{"Row", "Problem"}}
	for _, e := range r.Errors {
		t.add(cell{Text: "Line " + strconv.Itoa(e.Line), Whole: true}, text(e.Detail))
	}
	if r.Failed > 0 {
		result.Blocks = append(result.Blocks, t)
	}
	if r.Failed > len(r.Errors) {
		result.Blocks = append(result.Blocks, notice{Text: fmt.Sprintf("Only the first %d are listed.", len(r.Errors))})
	}
	return result
}
