package main

// The suite drives a browser of its own by scripts. A script is chosen by the
// address that the browser is sent to, and is a list of tasks, one for a page.
//
// Where a module wants a person to look at a page, a task records that page and
// the module ends in REVIEW. A task records only a page of the kind that it names,
// and fails on any other.

const pageWait = 20 // seconds

type command = []any

func script(address string, tasks ...object) object {
	return object{"match": address + "*", "tasks": tasks}
}

// once limits a script to the first address that it fits.
func once(script object) object {
	script["match-limit"] = 1
	return script
}

// task is left out unless the browser is at the address.
func task(name, address string, commands ...command) object {
	return object{"task": name, "match": address + "*", "optional": true, "commands": append([]command{}, commands...)}
}

func press(selector string) command { return command{"click", "css", selector, "optional"} }

func record(selector, text string) command {
	return command{"wait", "css", selector, pageWait, text, "update-image-placeholder-optional"}
}

func (t *tenant) signIn(user string) object {
	return task("Sign in", t.issuer,
		command{"text", "id", "username", user, "optional"}, command{"text", "id", "password", t.password, "optional"},
		press("main.signin button.primary"))
}

func (t *tenant) decide(decision string) object {
	return task("Decide", t.issuer, press("button[name=decision][value="+decision+"]"))
}

func (t *tenant) see(selector, text string) object {
	return task("Record the page", t.issuer, record(selector, text))
}

// authorize does the tasks, and ends at an error page or back at the client.
func (t *tenant) authorize(tasks ...object) object {
	return script(t.issuer+"/authorize", append(tasks,
		t.see("main.error", "."),
		task("Return to the client", t.callbacks+"/callback", command{"wait", "id", "submission_complete", pageWait}))...)
}

func (t *tenant) approve() object { return t.authorize(t.signIn(username), t.decide("allow")) }

func (t *tenant) logout(tasks ...object) object { return script(t.issuer+"/logout", tasks...) }

func (t *tenant) usualBrowsing() []object {
	return []object{t.approve(), t.logout(task("Return to the client", t.issuer, command{"wait", "contains", t.callbacks + "/post_logout_redirect", pageWait}))}
}

// specialBrowsing returns the scripts of the modules that ask for something else.
func (t *tenant) specialBrowsing() object {
	signInPage := t.see("main.signin", "Sign in")
	signsInAgain := []object{once(t.approve()), t.authorize(signInPage, t.signIn(username), t.decide("allow"))}
	shows := func(selector string) []object {
		return []object{script(t.issuer+"/authorize", t.signIn(username), task("Record the page", t.issuer,
			command{"wait", "css", selector, pageWait}, record("main.consent", "Allow")))}
	}
	logoutRefused := []object{t.approve(), t.logout(t.see("main.error", "post_logout_redirect_uri"))}
	logoutAsks := []object{t.approve(), t.logout(t.see("main.logout", `Sign out\?`))}
	signedOut := []object{t.approve(), t.logout(t.decide("allow"), t.see("main.notice", "You are signed out"))}

	// Nothing is pressed where no page may come.
	passesOn := []object{t.authorize()}
	silentAgain := []object{once(t.approve()), t.authorize()}
	if t.selfRegistered {
		// Such a client's error waits behind a button, unless the user has consented to it.
		passesOn = []object{t.authorize(task("Go on to the client", t.issuer, press("main.leave a.button")))}
	}

	overrides := object{}
	for name, scripts := range map[string][]object{
		"oidcc-response-type-missing":     passesOn,
		"oidcc-prompt-none-not-logged-in": passesOn,
		"oidcc-prompt-none-logged-in":     silentAgain,
		"oidcc-id-token-hint":             silentAgain,
		"oidcc-prompt-login":              signsInAgain,
		"oidcc-max-age-1":                 signsInAgain,
		"oidcc-registration-logo-uri":     shows("main.consent"),
		"oidcc-registration-policy-uri":   shows("a[target=_blank]"),
		"oidcc-registration-tos-uri":      shows("a[target=_blank]"),

		"oidcc-rp-initiated-logout-bad-post-logout-redirect-uri":            logoutRefused,
		"oidcc-rp-initiated-logout-query-added-to-post-logout-redirect-uri": logoutRefused,
		"oidcc-rp-initiated-logout-bad-id-token-hint":                       logoutAsks,
		"oidcc-rp-initiated-logout-modified-id-token-hint":                  logoutAsks,
		"oidcc-rp-initiated-logout-no-id-token-hint":                        logoutRefused,
		"oidcc-rp-initiated-logout-no-params":                               signedOut,
		"oidcc-rp-initiated-logout-no-post-logout-redirect-uri":             signedOut,
		"oidcc-rp-initiated-logout-only-state":                              signedOut,

		"fapi2-security-profile-final-user-rejects-authentication": {t.authorize(t.signIn(refuser), t.decide("deny"))},
		"fapi2-security-profile-final-par-ensure-reused-request-uri-prior-to-auth-completion-succeeds": {
			once(script(t.issuer+"/authorize", task("Look, and do nothing", t.issuer))), t.approve(),
		},
	} {
		overrides[name] = object{"browser": scripts}
	}
	return overrides
}
