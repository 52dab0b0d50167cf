package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

const (
	maxRequest = 512 << 20 // bytes in the arguments of one request
	maxArgs    = 1 << 16
	maxInline  = 64 << 10 // bytes in an inline command
	maxHeader  = 32       // bytes in a line that gives a length

	// At the cap, a request waits this long for memory. It may hold its earlier arguments meanwhile,
	// so without a limit two could wait for each other.
	maxWait = 30 * time.Second
)

var errProtocol = errors.New("protocol error")

func protocolError(problem string) error { return fmt.Errorf("%w: %s", errProtocol, problem) }

// An argument is a word of a request. A long one lies in a buffer that the request owns.
type argument struct {
	bytes []byte
	owner buffer
	owned bool
}

// A requestReader reads requests. Each is an array of bulk strings, as in "*1\r\n$4\r\nPING\r\n", or a
// line of words.
type requestReader struct {
	*bytebuf.StreamReader
	headers, lines *bytebuf.Framer
	serving        context.Context

	args    []argument
	scratch [256]byte // for the short ones
	used    int
}

func (r *requestReader) open(ctx context.Context, a *bytebuf.PooledAllocator, conn io.Reader) (err error) {
	r.StreamReader, r.serving = a.NewReader(conn), ctx
	r.SetMaxSize(maxRequest + len("\r\n"))
	if r.headers, err = r.SplitByDelimiter([]byte("\n"), maxHeader); err == nil {
		r.lines, err = r.SplitByDelimiter([]byte("\n"), maxInline)
	}
	return err
}

// read fills r.args, which may stay empty. The caller must then call release.
func (r *requestReader) read() error {
	first, err := r.Peek(1)
	if err != nil {
		return err
	}
	if first[0] == '*' {
		err = r.readArray()
	} else {
		err = r.readInline()
	}
	switch {
	case err == nil:
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return protocolError("the input ends inside a request")
	case errors.Is(err, bytebuf.ErrTooLarge):
		return protocolError("a line is too long")
	}
	return err
}

func (r *requestReader) release() {
	for i := range r.args {
		if arg := &r.args[i]; arg.owned {
			arg.owner.Release()
		}
	}
	clear(r.args)
	r.args, r.used = r.args[:0], 0
}

func (r *requestReader) readArray() error {
	n, err := r.readLength(maxArgs, "array length")
	for room := maxRequest; err == nil && len(r.args) < n; {
		var size int
		size, err = r.readBulk(room)
		room -= size
	}
	return err
}

// readLength reads a line such as "$12".
func (r *requestReader) readLength(limit int, what string) (int, error) {
	line, err := r.headers.NextBytes()
	if err != nil {
		return 0, err
	}
	digits := line[1:]
	if last := len(digits) - 1; last >= 0 && digits[last] == '\r' {
		digits = digits[:last]
	}
	n, valid := int64(0), len(digits) > 0
	for _, c := range digits {
		n = 10*n + int64(c-'0')
		valid = valid && c-'0' <= 9 && n <= int64(limit)
	}
	if !valid {
		return 0, protocolError(fmt.Sprintf("%s %q is not 0 to %d", what, digits, limit))
	}
	return int(n), nil
}

// readBulk adds an argument, and returns its size.
func (r *requestReader) readBulk(limit int) (n int, err error) {
	p, err := r.Peek(1)
	if err != nil {
		return 0, err
	}
	if p[0] != '$' {
		return 0, protocolError(fmt.Sprintf("expected '$', got %q", p[0]))
	}
	if n, err = r.readLength(limit, "bulk length"); err != nil {
		return 0, err
	}
	if err = r.readString(n); err != nil && errors.Is(err, bytebuf.ErrOutOfMemory) {
		ctx, cancel := context.WithTimeout(r.serving, maxWait)
		defer cancel()
		r.SetContext(ctx)
		defer r.SetContext(nil) //nolint:staticcheck // nil means not to wait
		if again := r.readString(n); !errors.Is(again, context.DeadlineExceeded) {
			err = again
		}
	}
	return n, err
}

// readString adds the next n bytes as an argument. If it fails for lack of memory, it has consumed none.
func (r *requestReader) readString(n int) error {
	if room := r.scratch[r.used:]; n <= len(room) {
		p, err := r.peekBulk(n)
		if err == nil {
			r.used += copy(room, p[:n])
			r.args = append(r.args, argument{bytes: room[:n]})
			_, err = r.Discard(n + 2)
		}
		return err
	}
	b, err := r.ReadRetainedSlice(n) // a large value is read straight into its buffer
	if err != nil {
		return err
	}
	r.args = append(r.args, argument{b.Bytes(), b, true})
	if _, err = r.peekBulk(0); err == nil {
		_, err = r.Discard(2)
	}
	return err
}

// peekBulk waits for n bytes and a CRLF. It does not wait for the LF if a short string has no CR.
func (r *requestReader) peekBulk(n int) (p []byte, err error) {
	if n < maxInline && r.Buffered() < n+2 {
		p, err = r.Peek(n + 1)
	}
	if err == nil && (p == nil || p[n] == '\r') {
		p, err = r.Peek(n + 2)
	}
	if err == nil && string(p[n:]) != "\r\n" {
		err = protocolError("a bulk string does not end with CRLF")
	}
	return p, err
}

// readInline takes the words of a line. One in double quotes may hold spaces and escapes.
func (r *requestReader) readInline() error {
	const spaces = " \t"
	line, err := r.lines.NextBytes()
	if err != nil {
		return err
	}
	for rest := string(bytes.TrimLeft(bytes.TrimSuffix(line, []byte("\r")), spaces)); rest != ""; {
		word, after, err := cutWord(rest, spaces)
		if err != nil {
			return err
		}
		r.args, rest = append(r.args, argument{bytes: []byte(word)}), strings.TrimLeft(after, spaces)
	}
	return nil
}

func cutWord(s, spaces string) (word, rest string, err error) {
	if s[0] != '"' {
		end := strings.IndexAny(s, spaces)
		if end < 0 {
			end = len(s)
		}
		return s[:end], s[end:], nil
	}
	quoted, err := strconv.QuotedPrefix(s)
	if err != nil {
		return "", "", protocolError("a quoted word is malformed")
	}
	word, err = strconv.Unquote(quoted)
	return word, s[len(quoted):], err
}

// keep returns the argument in a buffer that the caller must release.
func (arg *argument) keep(a *bytebuf.PooledAllocator) (buffer, error) {
	if arg.owned {
		arg.owned = false
		return arg.owner, nil
	}
	return copyOf(a, arg.bytes)
}

// copyOf returns a buffer that holds the pieces, end to end.
func copyOf(a *bytebuf.PooledAllocator, pieces ...[]byte) (buffer, error) {
	size := 0
	for _, p := range pieces {
		size += len(p)
	}
	b, err := a.DirectBuffer(size)
	if err != nil {
		return b, err
	}
	for _, p := range pieces {
		_, _ = b.Write(p) // there is room
	}
	return b, nil
}
