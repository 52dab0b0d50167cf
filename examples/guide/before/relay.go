// Package before is the guide's program as it starts, on bufio, bytes.Buffer and sync.Pool.
package before

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sync"
)

// Relay reads lines from src, and writes each to dst with its length in front. A queue lets it go on
// reading while dst is slow.
func Relay(dst io.Writer, src io.Reader) error {
	queue := make(chan *bytes.Buffer, 1024)
	sent := make(chan error)
	go func() { sent <- send(dst, queue) }()
	err := receive(src, queue)
	close(queue)
	return errors.Join(err, <-sent)
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func receive(src io.Reader, queue chan<- *bytes.Buffer) error {
	lines := bufio.NewReaderSize(src, 64<<10)
	for {
		line, err := lines.ReadSlice('\n')
		if err != nil && (!errors.Is(err, io.EOF) || len(line) == 0) {
			return ignoreEOF(err)
		}
		b := buffers.Get().(*bytes.Buffer)
		b.Reset()
		b.Write(binary.BigEndian.AppendUint32(b.AvailableBuffer(), uint32(len(line))))
		b.Write(line)
		queue <- b
	}
}

func send(dst io.Writer, queue <-chan *bytes.Buffer) error {
	w := bufio.NewWriter(dst)
	for b := range queue {
		_, _ = b.WriteTo(w) // the last Flush reports an error
		buffers.Put(b)
		if len(queue) == 0 {
			_ = w.Flush()
		}
	}
	return w.Flush()
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
