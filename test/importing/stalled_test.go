package importing

import (
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestStalledUploadsBlockNoOtherTenant(t *testing.T) {
	s := kit.Start(t)
	large := many(3) + strings.Repeat(strings.Repeat(" ", 1023)+"\n", 1025)
	statuses := make(chan int, 64)
	var open []*io.PipeWriter
	upload := func(tn *kit.Tenant) {
		req := kit.Request(t, http.MethodPost, tn.URL+"/admin/v1/tenants/"+tn.Slug+"/user-import", "", "Authorization", "Bearer "+tn.OperatorToken)
		body, w := io.Pipe()
		req.Body, req.GetBody, req.ContentLength, open = body, nil, -1, append(open, w)
		req.Close = true // or the server would wait for the rest before it refuses
		go func() { _, _ = io.WriteString(w, large) }()
		go func() { statuses <- kit.Do(t, req).Status }()
	}
	// A tenant has one place, so once one of two is refused, the other holds it.
	const places = 16
	for range places {
		tn := s.NewTenant()
		upload(tn)
		upload(tn)
		same(t, <-statuses, 429)
		send(tn, "", many(3)).Want(200)
	}
	other := s.NewTenant()
	same(t, counts(send(other, "", large)), "finished: 3 created, 0 existing, 0 failed")
	same(t, counts(send(other, "", large)), "finished: 0 created, 3 existing, 0 failed")

	for _, w := range open {
		_ = w.Close()
	}
	ended := map[int]int{}
	for range places {
		ended[<-statuses]++
	}
	same(t, [2]int{ended[200], ended[429]}, [2]int{places - 1, 1})
	files, _ := os.ReadDir(s.Config.DataDir)
	for _, file := range files {
		same(t, strings.Contains(file.Name(), "upload"), false)
	}
}
