package main

import (
	"bytes"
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
)

var errProtocol = errors.New("protocol error")

func protocolError(problem string) error { return fmt.Errorf("%w: %s", errProtocol, problem) }

// A parser assembles requests from input that may be cut anywhere. A request is an array of
// bulk strings, as in "*1\r\n$4\r\nPING\r\n", or a line of words.
//
// It copies each argument to a buffer of that size. A view would save the copy, but a stored
// value of ten bytes would then pin a whole receive buffer.
type parser struct {
	allocator *bytebuf.PooledAllocator

	args    []buffer
	size    int    // of all the arguments
	missing int    // arguments of the array that have not begun
	bulk    int    // bytes that the last argument still needs, and its CRLF
	line    buffer // the start of a line that the input cut; its RefCnt is 0 if there is none
}

func (p *parser) inRequest() bool { return p.missing > 0 || p.bulk > 0 || p.line.RefCnt() > 0 }

// reset releases the request.
func (p *parser) reset() {
	for _, arg := range p.args {
		arg.Release()
	}
	if p.line.RefCnt() > 0 {
		p.line.Release()
	}
	*p = parser{allocator: p.allocator, args: p.args[:0]}
}

// parse consumes input up to the end of a request. If that is complete, it is in p.args.
func (p *parser) parse(input []byte) (rest []byte, complete bool, err error) {
	for len(input) > 0 && !complete && err == nil {
		if p.bulk > 0 {
			input, err = p.parseBulk(input)
		} else {
			input, err = p.parseLine(input)
		}
		complete = err == nil && len(p.args) > 0 && !p.inRequest()
	}
	return input, complete, err
}

func (p *parser) parseBulk(input []byte) (rest []byte, err error) {
	const end = "\r\n"
	if n := min(len(input), p.bulk-len(end)); n > 0 {
		p.bulk -= n
		_, err = p.args[len(p.args)-1].Write(input[:n])
		return input[n:], err
	}
	if input[0] != end[len(end)-p.bulk] {
		return nil, protocolError("a bulk string does not end with CRLF")
	}
	p.bulk--
	return input[1:], nil
}

func (p *parser) parseLine(input []byte) (rest []byte, err error) {
	line, rest, whole := bytes.Cut(input, []byte{'\n'})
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
	line = bytes.TrimSuffix(line, []byte{'\r'})
	switch {
	case p.missing > 0:
		n, err := parseLength(line[1:], maxRequest-p.size, "bulk length")
		if err != nil {
			return err
		}
		p.missing, p.size, p.bulk = p.missing-1, p.size+n, n+2
		return p.begin(n)
	case len(line) > 0 && line[0] == '*':
		p.missing, err = parseLength(line[1:], maxArgs, "array length")
		return err
	}
	return p.splitInline(line)
}

func parseLength(digits []byte, limit int, what string) (int, error) {
	n, err := strconv.Atoi(string(digits))
	if err != nil || n < 0 || n > limit {
		return 0, protocolError(fmt.Sprintf("%s %q is not 0 to %d", what, digits, limit))
	}
	return n, nil
}

// begin adds an empty argument that will have n bytes.
func (p *parser) begin(n int) error {
	arg, err := p.allocator.DirectBuffer(min(n, maxUpFront))
	if err != nil {
		return err
	}
	p.args = append(p.args, arg)
	return arg.SetMaxCapacity(n)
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
			_, err = p.args[len(p.args)-1].WriteString(word)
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
