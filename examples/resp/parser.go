package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

const (
	maxRequest = 512 << 20 // bytes in the arguments of one request
	maxArgs    = 1 << 16
	maxInline  = 64 << 10 // bytes in an inline command
	maxHeader  = 32       // bytes in a line that gives a length

	// A longer argument grows as it arrives, so a length alone claims no more than this.
	maxUpFront = 64 << 10

	smallRequest = 512 // requests up to this size reuse one buffer
)

var errProtocol = errors.New("protocol error")

func protocolError(problem string) error { return fmt.Errorf("%w: %s", errProtocol, problem) }

// A parser assembles requests from input that may be cut anywhere. A request is an array of
// bulk strings, as in "*1\r\n$4\r\nPING\r\n", or a line of words.
//
// A buffer whose RefCnt is 0 stands for none.
type parser struct {
	allocator *bytebuf.PooledAllocator

	data    buffer // the arguments, end to end
	ends    []int  // where each ends, or will
	missing int    // arguments of the array that have not begun
	bulk    int    // bytes that the last argument still needs, and its CRLF
	line    buffer // the start of a line that the input cut
}

func (p *parser) inRequest() bool { return p.missing > 0 || p.bulk > 0 || p.line.RefCnt() > 0 }

// next makes way for another request.
func (p *parser) next() {
	p.ends = p.ends[:0]
	if p.data.Capacity() > smallRequest {
		p.data.Release() // there may be views of it
	} else {
		p.data.Clear()
	}
}

// release gives up the buffers, and with them any request that is under way.
func (p *parser) release() {
	for _, b := range [...]buffer{p.data, p.line} {
		if b.RefCnt() > 0 {
			b.Release()
		}
	}
}

func (p *parser) request() request { return request{p.data, p.ends} }

// parse consumes input up to the end of a request. If that is complete, p.request returns it.
func (p *parser) parse(input []byte) (rest []byte, complete bool, err error) {
	for len(input) > 0 && !complete && err == nil {
		if p.bulk == 0 {
			input, err = p.parseLine(input)
		}
		if p.bulk > 0 && err == nil {
			input, err = p.parseBulk(input)
		}
		complete = err == nil && len(p.ends) > 0 && !p.inRequest()
	}
	return input, complete, err
}

func (p *parser) parseBulk(input []byte) (rest []byte, err error) {
	const end = "\r\n"
	if n := min(len(input), p.bulk-len(end)); n > 0 {
		if _, err = p.data.Write(input[:n]); err != nil {
			return nil, err
		}
		input, p.bulk = input[n:], p.bulk-n
	}
	for ; len(input) > 0 && p.bulk > 0; input, p.bulk = input[1:], p.bulk-1 {
		if input[0] != end[len(end)-p.bulk] {
			return nil, protocolError("a bulk string does not end with CRLF")
		}
	}
	return input, nil
}

func (p *parser) parseLine(input []byte) (rest []byte, err error) {
	line, whole := input, false
	if i := bytes.IndexByte(input, '\n'); i >= 0 {
		line, rest, whole = input[:i], input[i+1:], true
	}
	first, length := input[0], len(line)
	cut := p.line.RefCnt() > 0
	if cut {
		first, length = p.line.GetByte(0), length+p.line.ReadableBytes()
	}
	switch {
	case p.missing > 0 && first != '$':
		return nil, protocolError(fmt.Sprintf("expected '$', got %q", first))
	case length > maxInline, length > maxHeader && (p.missing > 0 || first == '*'):
		return nil, protocolError("a line is too long")
	case whole && !cut:
		return rest, p.interpret(line)
	case !cut:
		if p.line, err = p.allocator.DirectBuffer(len(line)); err != nil {
			return nil, err
		}
	}
	if _, err = p.line.Write(line); err == nil && whole {
		err = p.interpret(p.line.Bytes())
		p.line.Release()
	}
	return rest, err
}

func (p *parser) interpret(line []byte) (err error) {
	if n := len(line) - 1; n >= 0 && line[n] == '\r' {
		line = line[:n]
	}
	switch {
	case p.missing > 0:
		n, err := parseLength(line[1:], maxRequest-p.size(), "bulk length")
		if err != nil {
			return err
		}
		p.missing, p.bulk = p.missing-1, n+2
		return p.begin(n)
	case len(line) > 0 && line[0] == '*':
		p.missing, err = parseLength(line[1:], maxArgs, "array length")
		return err
	}
	return p.splitInline(line)
}

func parseLength(digits []byte, limit int, what string) (int, error) {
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

func (p *parser) size() int {
	if len(p.ends) == 0 {
		return 0
	}
	return p.ends[len(p.ends)-1]
}

// begin adds an argument that will have n bytes.
func (p *parser) begin(n int) (err error) {
	if len(p.ends) == 0 && p.data.RefCnt() == 0 {
		if p.data, err = p.allocator.DirectBuffer(smallRequest); err != nil {
			return err
		}
	}
	end := p.size() + n
	p.ends = append(p.ends, end)
	if end <= p.data.Capacity() {
		return nil
	}
	// The last argument may be stored as a view, so the buffer must not grow past it.
	if p.missing == 0 && p.bulk > 0 {
		err = p.data.SetMaxCapacity(end)
	}
	return cmp.Or(err, p.data.EnsureWritable(min(n, maxUpFront)))
}

// splitInline takes the words of a line. One in double quotes may hold spaces and escapes.
func (p *parser) splitInline(line []byte) error {
	const spaces = " \t"
	for rest := string(bytes.TrimLeft(line, spaces)); rest != ""; {
		word, after, err := cutWord(rest, spaces)
		if err == nil {
			err = p.begin(len(word))
		}
		if err == nil {
			_, err = p.data.WriteString(word)
		}
		if err != nil {
			return err
		}
		rest = strings.TrimLeft(after, spaces)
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
