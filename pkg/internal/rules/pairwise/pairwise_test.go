package pairwise

import (
	"testing"

	"github.com/grantkeep/grantkeep/tenants"
)

// Clients have stored what earlier releases gave them.
func TestAPseudonymNeverChanges(t *testing.T) {
	const id, pseudonym = "usr_01hzy3k8m2n4p6q8r0s2t4v6w8", "usr_2YAYIWxqerxv15FsodnXf5WWKKsBspO5Y4c3QCK9AVbIvQ4R8d5LLNGG"
	client := tenants.Client{ClientMetadata: tenants.ClientMetadata{SubjectType: "pairwise", RedirectURIs: []string{"https://App.example:8443/cb"}}}
	s := newSector(make([]byte, 32), client.Sector())
	if s.Hide(id) != pseudonym || s.Reveal(pseudonym) != id {
		t.Errorf("got %s and %s", s.Hide(id), s.Reveal(pseudonym))
	}
	for _, foreign := range []string{id, "", "usr_!", pseudonym[:len(pseudonym)-4], newSector(make([]byte, 32), "host other.example").Hide(id)} {
		if got := s.Reveal(foreign); got != "" {
			t.Errorf("%q revealed %q", foreign, got)
		}
	}
}
