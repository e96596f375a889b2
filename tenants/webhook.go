package tenants

// CheckWebhookURL checks an address to which events are sent: it is https, or
// http on loopback.
func CheckWebhookURL(field, raw string) error {
	if raw == "" {
		return invalid(field, "is required")
	}
	return checkOptionalURL(field, raw)
}
