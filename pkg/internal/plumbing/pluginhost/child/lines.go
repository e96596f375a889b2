package child

import "bytes"

const maxLine = 8 << 10

// lineWriter passes on whole lines, cut to maxLine bytes.
type lineWriter struct {
	emit func(line string)
	line []byte
}

func (w *lineWriter) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		part, after, complete := bytes.Cut(rest, []byte("\n"))
		w.line = append(w.line, part[:min(len(part), maxLine-len(w.line))]...)
		if complete {
			w.emit(string(w.line))
			w.line = w.line[:0]
		}
		rest = after
	}
	return len(p), nil
}
