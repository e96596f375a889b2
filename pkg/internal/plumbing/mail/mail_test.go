package mail

import (
	"bytes"
	"io"
	"log/slog"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"net/textproto"
	"net/url"
	"strings"
	"testing"

	gomail "github.com/wneessen/go-mail"
)

// listen runs an SMTP server that offers no TLS, and returns what it is sent.
func listen(t *testing.T) (address string, received chan []byte) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	received = make(chan []byte, 20)
	converse := func(conn *textproto.Conn) {
		defer conn.Close()
		for reply := "220 ready"; conn.PrintfLine("%s", reply) == nil; {
			line, _ := conn.ReadLine()
			switch reply = "250 ok"; {
			case line == "" || line == "QUIT":
				_ = conn.PrintfLine("221 bye")
				return
			case strings.Contains(line, "refused@"):
				reply = "550 no such user"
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

// send sends messages through a Sender, closes it, and returns its log.
func send(t *testing.T, address string, messages ...Message) string {
	var log bytes.Buffer
	s, err := New("smtp://"+address, "no-reply@example.com", slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range messages {
		if err := s.Send(t.Context(), m); err != nil {
			t.Fatal(err)
		}
	}
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	return log.String()
}

func TestAnyonesTextStaysTextInAMail(t *testing.T) {
	const hostile, text = "Zoë \"<a@b.example>\r\nBcc: other@example.com", "Größe\n.\nhttps://auth.example/?a=b\n"
	address, received := listen(t)
	if log := send(t, address, Message{To: "to@example.com", FromName: hostile, Subject: hostile, Text: text}); len(received) != 1 {
		t.Fatalf("nothing came: %s", log)
	}
	m, err := mail.ReadMessage(bytes.NewReader(<-received))
	if err != nil {
		t.Fatal(err)
	}
	from, err := mail.ParseAddress(m.Header.Get("From"))
	subject, _ := new(mime.WordDecoder).DecodeHeader(m.Header.Get("Subject"))
	body, _ := io.ReadAll(quotedprintable.NewReader(m.Body))
	if err != nil || from.Address != "no-reply@example.com" || m.Header.Get("Bcc") != "" || !strings.HasPrefix(subject, "Zoë") || string(body) != text {
		t.Errorf("got %v with %q: %v", m.Header, body, err)
	}
}

func TestClosingSendsWhatIsQueuedPastAMailThatIsRefused(t *testing.T) {
	address, received := listen(t)
	var messages []Message
	for range 2 * workers {
		messages = append(messages, Message{To: "refused@example.com", Text: "a secret link"})
	}
	for range 2 * workers {
		messages = append(messages, Message{To: "to@example.com"})
	}
	if log := send(t, address, messages...); len(received) != 2*workers || !strings.Contains(log, "could not be sent") || strings.Contains(log, "secret link") {
		t.Errorf("%d mails came, and the log says: %s", len(received), log)
	}
}

func TestTLSIsRequiredOffLoopback(t *testing.T) {
	client, err := gomail.NewClient("mail.example", clientOptions(&url.URL{Scheme: "smtp", Host: "mail.example"})...)
	if err != nil || client.TLSPolicy() != gomail.TLSMandatory.String() {
		t.Errorf("got %v, %v", client, err)
	}
}

func TestBadSettingsAreRefusedWithoutThePassword(t *testing.T) {
	for smtpURL, from := range map[string]string{
		"http://me:hunter2@mail.example": "a@example.com", "smtp://me:hunter2%@mail.example": "a@example.com",
		"smtp://me:hunter2@mail.example:70000": "a@example.com", "smtp://me:hunter2@mail.example": "",
	} {
		if _, err := New(smtpURL, from, slog.Default()); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s from %q: got %v", smtpURL, from, err)
		}
	}
}
