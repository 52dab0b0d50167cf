// Package after is the guide's program as it ends, on bufsmith.
package after

import (
	"context"
	"errors"
	"io"

	"github.com/bufsmith/bufsmith/adapters/bufio"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Relay reads lines from src, and writes each to dst with its length in front. A queue lets it go on
// reading while dst is slow. At the allocator's cap it waits for memory, for as long as ctx lasts.
func Relay(ctx context.Context, a *bytebuf.PooledAllocator, dst io.Writer, src io.Reader) error {
	queue := make(chan bytebuf.PooledDirectByteBuf, 1024)
	sent := make(chan error)
	go func() { sent <- send(dst, queue) }()
	err := receive(ctx, a, src, queue)
	close(queue)
	return errors.Join(err, <-sent)
}

func receive(ctx context.Context, a *bytebuf.PooledAllocator, src io.Reader, queue chan<- bytebuf.PooledDirectByteBuf) error {
	lines := bufio.NewReaderSize(src, 64<<10)
	for {
		line, err := lines.ReadSlice('\n')
		if err != nil && (!errors.Is(err, io.EOF) || len(line) == 0) {
			return ignoreEOF(err)
		}
		b, err := a.DirectBufferContext(ctx, 4+len(line))
		if err != nil {
			return err
		}
		_ = b.WriteUint32(uint32(len(line))) // the buffer has room, so neither write can fail
		_, _ = b.Write(line)
		queue <- b // send owns b from here on
	}
}

func send(dst io.Writer, queue <-chan bytebuf.PooledDirectByteBuf) error {
	w := bufio.NewWriter(dst)
	for b := range queue {
		_, _ = b.WriteTo(w) // the last Flush reports an error
		b.Release()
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
