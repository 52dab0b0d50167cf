package cases

import (
	std "bufio"
	"compress/gzip"
	"encoding/csv"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/mail"

	"github.com/bufsmith/bufsmith/adapters/bufio"
)

func lineAfterTheNextRead(r *bufio.Reader) error {
	line, _ := r.ReadSlice('\n')
	if _, err := r.ReadByte(); err != nil {
		return fmt.Errorf("after %q: %w", line, err) // want `line is a slice of r, which has been called again on line`
	}
	return nil
}

func lineAfterAReadOfTheStream(rw *bufio.ReadWriter) byte {
	line, _, _ := rw.ReadLine()
	rw.Reader.Stream().ReadUint16()
	return line[0] // want `line is a slice of Reader`
}

func peeksAndDiscards(r *bufio.Reader) string {
	p, _ := r.Peek(4)
	r.Discard(4)
	kept, _ := r.ReadBytes('\n')
	r.ReadByte()
	return fmt.Sprint(len(p), kept)
}

func looksAtWhatIsBuffered(r *bufio.Reader) string {
	line, _ := r.ReadSlice('\n')
	if r.Buffered() > 1 {
		r.Peek(2)
	}
	return string(line)
}

// A client of a line protocol, whose lines are copies only when they are long.
type replies struct{ rd *bufio.Reader }

func (r *replies) line() ([]byte, error) {
	p, err := r.rd.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		start := string(p)
		p, err = r.rd.ReadBytes('\n')
		p = append([]byte(start), p...)
	}
	if err != nil {
		return nil, err
	}
	return p[:len(p)-1], nil
}

func (r *replies) body(header []byte) (string, error) {
	if len(header) < 2 {
		return "", fmt.Errorf("short header %q", header)
	}
	p := make([]byte, header[1])
	if _, err := io.ReadFull(r.rd, p); err != nil {
		return "", err
	}
	return string(p), nil
}

func (r *replies) word(header []byte) (string, error) {
	s, err := r.body(header)
	if err == nil && s == "" {
		err = fmt.Errorf("nothing follows %q", header)
	}
	return s, err
}

func (r *replies) sentence(header []byte) (string, error) { return r.word(header) }

func (r *replies) next() (string, error) {
	header, err := r.line()
	if err != nil {
		return "", err
	}
	switch header[0] {
	case '$':
		return r.body(header)
	case '=':
		return r.word(header) // want `header is a slice of rd, and word uses it after the next read`
	case '!':
		return r.sentence(header) // want `sentence uses it after the next read`
	case '?':
		return r.word([]byte(string(header)))
	}
	value, err := r.line()
	return string(header) + string(value), err // want `header is a slice of rd, which has been called again`
}

func (r *replies) take(n int, owned bool) []byte {
	p, _ := r.rd.Peek(n)
	if owned {
		p = append([]byte(nil), p...)
	}
	return p
}

func (r *replies) asksForACopy(other *replies) string {
	p := r.take(4, true)
	r.line()
	q, _ := r.line()
	other.line()
	return string(p) + string(q)
}

func neverFlushes(conn net.Conn) {
	w := bufio.NewWriter(conn) // want `w is never flushed`
	w.WriteString("hello")
}

func flushesUnlessItFails(conn net.Conn, lines func() (string, error)) error {
	w := bufio.NewWriterSize(conn, 100)
	w.WriteString("hello")
	line, err := lines()
	if err != nil {
		return err
	}
	fmt.Fprintln(w, line)
	return w.Flush()
}

func firstRow(r io.Reader) ([]string, error) { return csv.NewReader(r).Read() }

func readsOnAfterALibrary(a, b, c, d *bufio.Reader) {
	mail.ReadMessage(a) // want `this puts a standard bufio.Reader round a, .* but line \d+ reads on from a`
	a.ReadByte()
	firstRow(b) // want `round b`
	io.Copy(io.Discard, b)
	io.ReadAll(httputil.NewChunkedReader(c)) // want `round c`
	c.ReadLine()
	for range 2 {
		http.ReadRequest(std.NewReader(d)) // want `round d`
	}
}

func (r *replies) readsOnFromAField() {
	firstRow(r.rd) // want `round rd`
	r.line()
}

func wrapsSafely(a, b, c, d *bufio.Reader, next io.Reader) {
	a.ReadLine()
	firstRow(a)
	a.Reset(next)
	a.ReadLine()
	gzip.NewReader(b)
	gob.NewDecoder(b)
	b.ReadByte()
	firstRow(io.LimitReader(c, 10))
	c.ReadByte()
	bufio.NewReader(d).ReadByte()
	d.ReadByte()
}

func givesBackWhatWasReadAhead(r *bufio.Reader) {
	standard := std.NewReader(r)
	http.ReadRequest(standard)
	if rest, _ := standard.Peek(standard.Buffered()); len(rest) > 0 {
		r.Stream().Prepend(rest)
	}
	r.ReadByte()
}

type switched struct{ http.ResponseWriter }

func (switched) Hijack() (net.Conn, *bufio.ReadWriter, error) { return nil, nil, nil } // want `does not satisfy http.Hijacker`

type unswitched struct{ http.ResponseWriter }

func (unswitched) Hijack() (net.Conn, *std.ReadWriter, error) { return nil, nil, nil }
