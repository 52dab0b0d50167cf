package cases

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net/http"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func (t *table) sliceStored(b buf) {
	defer b.Release()
	t.key = bytes.TrimSpace(b.Bytes()) // want `a slice of b is stored`
}

func sliceInAResult(b buf) message {
	defer b.Release()
	return message{key: b.Bytes()} // want `a slice of b is returned`
}

func headerAfterGrowth(b buf, body []byte) {
	header, _ := b.Reserve(4)
	b.Commit(4)
	b.Write(body)
	binary.BigEndian.PutUint32(header, uint32(len(body))) // want `header is a slice of b, which may have moved`
}

func headerWithRoom(b buf, body []byte) {
	b.EnsureWritable(4 + len(body))
	header, _ := b.Reserve(4)
	b.Commit(4)
	b.Write(body)
	binary.BigEndian.PutUint32(header, uint32(len(body)))
	b.Write(append(b.AvailableBuffer(), 1))
}

func keyThenValue(r *bytebuf.StreamReader, m map[string]string) {
	lines, _ := r.SplitLines(99)
	key, _ := r.Next(4)
	value, _ := lines.NextBytes()
	m[string(key)] = string(value) // want `key is a slice of r, which has been called again`
}

func collectsLines(f *bytebuf.Framer) (all [][]byte) {
	for {
		line, err := f.NextBytes()
		if err != nil {
			return all // want `all is a slice of f`
		}
		all = append(all, line) // want `all is a slice of f`
	}
}

func sendsLines(f *bytebuf.Framer, q chan []byte) {
	for {
		line, _ := f.NextBytes()
		q <- line // want `a slice of f goes to another goroutine`
	}
}

func copiesLines(r *bytebuf.StreamReader) (all [][]byte) {
	for {
		p, err := r.Peek(4)
		if err != nil {
			return all
		}
		r.Discard(4)
		all = append(all, bytes.Clone(p))
	}
}

func pooledSlices(pool *bytebuf.SlicePool, r io.Reader) ([]byte, error) {
	p, err := pool.Get(9) // want `p is not put back when the function returns on line 81`
	if err != nil {
		return nil, err
	}
	n, err := r.Read(p)
	if err != nil {
		return nil, err
	}
	pool.Put(p[:n])
	return p[:n], nil // want `p is used after its release`
}

func neverClosed(conn io.ReadWriter, b buf, r *bytebuf.Receiver) {
	cache := a.NewCache() // want `cache is not closed`
	cache.Trim()
	in := a.NewReader(conn)
	in.ReadSlice('\n')
	out := a.NewWriter(conn) // want `out is not flushed or closed`
	out.WriteByte(1)
	body := bytebuf.Open(b) // want `body is not closed`
	io.Copy(conn, body)
	f, _ := r.SplitByDelimiter([]byte("\n"), 1<<20)
	f.NextBytes()
}

func streamsDoneRight(conn io.ReadWriter, b buf) error {
	http.Post("", "", bytebuf.Open(b))
	r, w := a.NewReader(conn), a.NewWriter(conn)
	defer r.Close()
	lines, err := r.SplitLines(9)
	if err != nil {
		return err
	}
	for {
		line, err := lines.NextBytes()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if _, err := w.Write(line); err != nil {
			return err
		}
		if err := w.Flush(); err != nil {
			return err
		}
	}
}

func sizedReader(conn io.Reader) *bytebuf.StreamReader { return a.NewReaderSize(conn, 4096) }

func sizedReadersNeedNoClose(conn io.Reader) []byte {
	sizedReader(conn).ReadByte()
	r := a.NewReaderSize(conn, 4096)
	p, _ := r.Peek(1)
	r.Trim()
	return p // want `p is a slice of r`
}

func smallWorkNeedsNoClose(conn io.Reader, receiver *bytebuf.Receiver, n int) {
	r := a.NewReader(conn)
	r.ReadUint32()
	r.Next(100)
	r.Discard(n)
	frames, _ := r.SplitByLength(bytebuf.LengthField{Size: 2, MaxFrameSize: 4096})
	frames.NextBytes()
	r.SetMaxSize(8192)
	r.ReadString('\n')
	lines, _ := receiver.SplitByDelimiter([]byte("\n"), 80)
	lines.NextBytes()

	large := a.NewReader(conn)
	large.Next(n)
	framed := a.NewReader(conn)
	frames, _ = framed.SplitByUvarint(1 << 20)
	frames.NextBytes()
}

func readToTheEnd(source io.Reader) ([]byte, error) { return io.ReadAll(a.NewReader(source)) }

func framerTakesTheReader(source io.Reader) (*bytebuf.Framer, error) {
	return a.NewReader(source).SplitLines(9)
}

type connection struct {
	in   *bytebuf.StreamReader
	name []byte
}

func (c *connection) storesALine() {
	c.name, _ = c.in.ReadSlice('\n') // want `a slice of in is stored`
	c.in.ReadByte()
}

func writesInTheBackground(pool *bytebuf.SlicePool, w io.Writer) {
	p, _ := pool.Get(9)
	defer pool.Put(p)
	go w.Write(p) // want `this goroutine may still use p`
}
