// Package codec has helpers whose summaries another package needs.
package codec

import (
	"io"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func Encode(v uint32) (bytebuf.PooledDirectByteBuf, error) {
	b, err := bytebuf.Default().DirectBuffer(4)
	if err != nil {
		return b, err
	}
	if err := b.WriteUint32(v); err != nil {
		b.Release()
		return bytebuf.PooledDirectByteBuf{}, err
	}
	return b, nil
}

func Show(w io.Writer, b bytebuf.PooledDirectByteBuf) error {
	_, err := w.Write(b.Bytes())
	return err
}

func Send(w io.Writer, b bytebuf.PooledDirectByteBuf) error {
	defer b.Release()
	return Show(w, b)
}

func Offer(q chan<- bytebuf.PooledDirectByteBuf, b bytebuf.PooledDirectByteBuf) bool {
	select {
	case q <- b:
		return true
	default:
		return false
	}
}

func Key(b bytebuf.PooledDirectByteBuf) []byte { return b.Bytes()[:4] }
