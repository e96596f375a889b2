package mail

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"net/textproto"
	"strings"
	"testing"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// listen runs an SMTP server that offers no TLS, and hangs up on QUIT. It returns
// the logins and the messages that it is sent.
func listen(t *testing.T) (address string, received chan []byte) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	received = make(chan []byte, 20)
	converse := func(conn *textproto.Conn) {
		defer conn.Close()
		for reply := "220 ready"; conn.PrintfLine("%s", reply) == nil; {
			line, _ := conn.ReadLine()
			switch reply = "250 ok"; {
			case line == "" || line == "QUIT":
				return
			case strings.HasPrefix(line, "EHLO"):
				reply = "250-test\r\n250 AUTH NTLM PLAIN"
			case strings.HasPrefix(line, "AUTH"):
				received <- []byte(line)
				reply = "235 welcome"
			case strings.Contains(line, "refused@"):
				reply = "550 no such user"
			case strings.Contains(line, "busy@"):
				reply = "451 try later"
			case line == "DATA" && conn.PrintfLine("354 go on") == nil:
				data, _ := conn.ReadDotBytes()
				received <- data
			}
		}
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go converse(textproto.NewConn(conn))
		}
	}()
	return listener.Addr().String(), received
}

func TestAnyonesTextStaysTextInAMail(t *testing.T) {
	const hostile, text = "Zoë \"<a@b.example>\r\nBcc: other@example.com", "Größe\n.\nhttps://auth.example/?a=b\n"
	address, received := listen(t)
	r := must(NewRelay("smtp://"+address, "no-reply@example.com"))
	if err := r.Deliver(t.Context(), Message{To: "to@example.com", ReplyTo: "help@example.com", FromName: hostile, Subject: hostile, Text: text}); err != nil {
		t.Fatal(err)
	}
	m := must(mail.ReadMessage(bytes.NewReader(<-received)))
	from, err := mail.ParseAddress(m.Header.Get("From"))
	subject, _ := new(mime.WordDecoder).DecodeHeader(m.Header.Get("Subject"))
	body, _ := io.ReadAll(quotedprintable.NewReader(m.Body))
	if err != nil || from.Address != "no-reply@example.com" || m.Header.Get("Bcc") != "" || m.Header.Get("Reply-To") != "<help@example.com>" ||
		!strings.HasPrefix(subject, "Zoë") || string(body) != text {
		t.Errorf("got %v with %q: %v", m.Header, body, err)
	}
}

func TestOnlyARefusalOfTheMailItselfIsFinal(t *testing.T) {
	address, _ := listen(t)
	for _, c := range []struct {
		from, to string
		final    bool
	}{{"a", "refused", true}, {"a", "no address", true}, {"a", "busy", false}, {"refused", "b", false}} {
		err := must(NewRelay("smtp://"+address, c.from+"@example.com")).Deliver(t.Context(), Message{To: c.to + "@example.com", Text: "a secret link"})
		if err == nil || errors.Is(err, ErrRefused) != c.final || strings.Contains(err.Error(), "secret link") {
			t.Errorf("%v: got %v", c, err)
		}
	}
}

func TestTLSIsRequiredOffLoopback(t *testing.T) {
	if must(NewRelay("smtp://mail.example", "a@example.com")).loopback {
		t.Error("another host is taken for loopback")
	}
	address, received := listen(t)
	r := must(NewRelay("smtp://me:hunter2@"+address, "a@example.com"))
	if err := r.Deliver(t.Context(), Message{To: "to@example.com"}); err != nil || len(received) != 2 {
		t.Errorf("on loopback: got %v, and %d things were sent", err, len(received))
	}
	r.loopback = false
	if err := r.Deliver(t.Context(), Message{To: "to@example.com"}); err == nil || len(received) != 2 {
		t.Errorf("off loopback: got %v, and %d things were sent", err, len(received)-2)
	}
}

func TestBadSettingsAreRefusedWithoutThePassword(t *testing.T) {
	for smtpURL, from := range map[string]string{
		"http://me:hunter2@mail.example": "a@example.com", "smtp://me:hunter2%@mail.example": "a@example.com",
		"smtp://me:hunter2@mail.example:70000": "a@example.com", "smtp://me:hunter2@mail.example": "",
	} {
		if _, err := NewRelay(smtpURL, from); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s from %q: got %v", smtpURL, from, err)
		}
	}
}
