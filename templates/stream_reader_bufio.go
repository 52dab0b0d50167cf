package templates

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
	"unicode/utf8"
)

// Peek waits for the next n bytes and lends them, without consuming them. If it returns fewer it
// also returns the reason.
func (r *StreamReader) Peek(n int) ([]byte, error) {
	return inline2(func() ([]byte, error) {
		if uint(n) > uint(r.w-r.r) {
			return r.awaitAndPeek(n)
		}
		r.last = -1
		return r.buf[r.r:][:n:n], nil
	})
}

func (r *StreamReader) awaitAndPeek(n int) (p []byte, err error) {
	if n < 0 {
		return nil, bufio.ErrNegativeCount
	}
	want := min(n, r.max)
	for r.last = -1; r.Buffered() < want && r.err == nil; {
		r.fill(want, want)
	}
	switch {
	case n > r.max && !r.closed:
		err = errBufferFull
	case r.Buffered() < n:
		err = r.takeError()
	}
	want = min(want, r.Buffered())
	return r.buf[r.r:][:want:want], err
}

// Discard skips n bytes, and returns how many. If that is fewer it also returns the reason. It holds
// no more of them at a time than one read.
func (r *StreamReader) Discard(n int) (discarded int, err error) {
	return inline2(func() (int, error) {
		if uint(n-1) >= uint(r.w-r.r) {
			return r.awaitAndDiscard(n)
		}
		r.r += n
		r.last = -1
		return n, nil
	})
}

func (r *StreamReader) awaitAndDiscard(n int) (done int, err error) {
	if n < 0 {
		return 0, bufio.ErrNegativeCount
	}
	for done < n {
		if pending := r.err; r.r == r.w { // like bufio, it reads once even past an error
			r.fill(1, 1)
			r.err = cmp.Or(r.err, pending)
		}
		step := min(n-done, r.Buffered())
		if r.r, r.last, done = r.r+step, -1, done+step; done < n && r.err != nil {
			return done, r.takeError()
		}
	}
	return n, nil
}

// awaitByte reports whether a byte is buffered, after one read if need be. If not, there is an error.
func (r *StreamReader) awaitByte() bool {
	if r.r == r.w && r.err == nil {
		r.fill(1, 1)
	}
	return r.r < r.w
}

// Read consumes up to len(p) bytes, from at most one read of the source. A large p is read into
// directly if nothing is buffered.
func (r *StreamReader) Read(p []byte) (n int, err error) {
	const large = 4096
	switch {
	case r.r < r.w:
	case len(p) == 0:
		return 0, r.takeError()
	case len(p) >= min(large, r.max) && r.err == nil && r.transport != messages:
		if n, err = r.readDirectly(p); n > 0 {
			r.last = int(p[n-1])
		}
		return n, err
	case !r.awaitByte():
		return 0, r.takeError()
	}
	if n = copy(p, r.buf[r.r:r.w]); n > 0 {
		r.r += n
		r.last = int(p[n-1])
	}
	return n, nil
}

// ReadByte consumes one byte.
func (r *StreamReader) ReadByte() (byte, error) {
	return inline2(func() (byte, error) {
		if r.r == r.w && !r.awaitByte() {
			r.forgetRune()
			return 0, r.takeError()
		}
		c := r.buf[r.r]
		r.r++
		r.last = int(c)
		return c, nil
	})
}

func (r *StreamReader) forgetRune() {
	if r.last >= 0 {
		r.last &= 0xff
	}
}

// UnreadByte puts back the last byte, if the last call to consume or peek was one of the Read
// methods that bufio has.
func (r *StreamReader) UnreadByte() error {
	switch {
	case r.last < 0 || r.r == 0 && r.w > 0:
		return bufio.ErrInvalidUnreadByte
	case r.r == 0: // the byte's memory has gone
		r.release()
		r.buf, r.w = r.small[:], 1
		r.base--
	default:
		r.r--
	}
	r.buf[r.r], r.last = byte(r.last), -1
	return nil
}

// ReadRune consumes one character in UTF-8. A byte that starts none is U+FFFD, with a size of 1.
func (r *StreamReader) ReadRune() (c rune, size int, err error) {
	for r.Buffered() < utf8.UTFMax && !utf8.FullRune(r.buf[r.r:r.w]) && r.err == nil {
		r.fill(r.Buffered()+1, utf8.UTFMax)
	}
	if r.r == r.w {
		r.forgetRune()
		return 0, 0, r.takeError()
	}
	c, size = utf8.DecodeRune(r.buf[r.r:r.w])
	r.r += size
	r.last = size<<8 | int(r.buf[r.r-1])
	return c, size, nil
}

// UnreadRune puts back the last character, if the last call was ReadRune.
func (r *StreamReader) UnreadRune() error {
	size := r.last >> 8
	if size <= 0 || size > r.r {
		return bufio.ErrInvalidUnreadRune
	}
	r.r, r.last = r.r-size, -1
	return nil
}

// ReadSlice consumes bytes up to and including delim, and lends them. If an error or the maximum
// size comes first, it consumes and returns what it has, and the reason.
func (r *StreamReader) ReadSlice(delim byte) (line []byte, err error) {
	n := 0
	for {
		p := r.buf[r.r:r.w]
		p = p[:min(len(p), r.max)]
		if i := bytes.IndexByte(p[n:], delim); i >= 0 {
			n += i + 1
			break
		}
		if n = len(p); r.err != nil && n == r.Buffered() {
			err = r.takeError()
			break
		}
		if n == r.max {
			err = errBufferFull
			break
		}
		r.fill(n+1, r.max)
	}
	line = r.buf[r.r:][:n:n]
	if r.r += n; n > 0 {
		r.last = int(line[n-1])
	}
	return line, err
}

// ReadLine consumes a line and lends it, without its LF or CRLF. If it is longer than the maximum
// size, more is set, and later calls return the rest. It returns a line or an error, never both.
func (r *StreamReader) ReadLine() (line []byte, more bool, err error) {
	line, err = r.ReadSlice('\n')
	switch {
	case err == errBufferFull: //nolint:errorlint // the source's own would be a failure
		if line[len(line)-1] == '\r' { // it may be half of the ending
			line, r.r = line[:len(line)-1], r.r-1
		}
		return line, true, nil
	case len(line) == 0:
		return nil, false, err
	case err == nil:
		line = trimCR(line[:len(line)-1])
	}
	return line, false, nil
}

func trimCR(line []byte) []byte {
	if n := len(line) - 1; n >= 0 && line[n] == '\r' {
		return line[:n]
	}
	return line
}

// ReadBytes is ReadSlice into new memory, and with no maximum.
func (r *StreamReader) ReadBytes(delim byte) ([]byte, error) {
	line, err := r.ReadSlice(delim)
	all := append(make([]byte, 0, len(line)), line...)
	for err == errBufferFull { //nolint:errorlint // the source's own would be a failure
		line, err = r.ReadSlice(delim)
		all = append(all, line...)
	}
	if err != nil {
		r.release()
	}
	return all, err
}

// ReadString is ReadBytes as a string.
func (r *StreamReader) ReadString(delim byte) (string, error) {
	line, err := r.ReadSlice(delim)
	text := string(line)
	if err == errBufferFull { //nolint:errorlint // the source's own would be a failure
		line, err = r.ReadBytes(delim)
		return text + string(line), err
	}
	if err != nil {
		r.release()
	}
	return text, err
}

// WriteTo writes the rest of the input to w. Between sockets, and from a source that has a WriteTo
// of its own, the bytes do not pass through the reader.
func (r *StreamReader) WriteTo(w io.Writer) (total int64, err error) {
	from, bypass := r.source.r.(io.WriterTo)
	bypass = bypass && r.flush == nil && !r.closed && (r.raw == nil || r.transport == socketStream && transportOf(w) == socketStream)
	for r.last = -1; ; {
		if r.r == r.w && r.err == nil && bypass {
			r.release()
			n, err := from.WriteTo(w)
			r.base += n
			return total + n, err
		}
		if !r.awaitByte() {
			if err = r.takeError(); err == io.EOF { //nolint:errorlint // one that wraps it is a failure
				err = nil
			}
			return total, err
		}
		n, err := writeOnce(w, r.buf[r.r:r.w])
		if r.r, total = r.r+n, total+int64(n); err != nil {
			return total, err
		}
	}
}
