package cases

import (
	"bufio"
	"encoding/json"
	"io"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
	"github.com/bufsmith/bufsmith/vet/internal/ownership/testdata/codec"
)

func fanOutForgetsTheSlow(qs []chan buf, b buf) {
	for _, q := range qs {
		b.Retain()
		select {
		case q <- b:
		default:
		}
	}
} // want `b has been retained, and that reference is not released`

func fanOutReleasesForTheSlow(qs []chan buf, b buf) {
	for _, q := range qs {
		b.Retain()
		if !codec.Offer(q, b) {
			b.Release()
		}
	}
}

func retainedPastAnError(w io.Writer, b buf) error {
	b.Retain()
	if err := codec.Show(w, b); err != nil {
		return err // want `b has been retained`
	}
	b.Release()
	return nil
}

func retainsForTheCaller(b buf) { b.Retain() }

func retainsUnlessEmpty(b buf) bool {
	if b.Retain(); !b.IsReadable() {
		b.Release()
		return false
	}
	return true
}

func ignoresARefusal(q chan buf) {
	b, _ := codec.Encode(1) // want `b is not released`
	codec.Offer(q, b)
}

func decoderDoesNotClose(b buf) (n int, err error) {
	r := bytebuf.Open(b) // want `r is not closed`
	return n, json.NewDecoder(r).Decode(&n)
}

func closedBehindAScanner(b buf) bool {
	r := bytebuf.Open(b)
	defer r.Close()
	return bufio.NewScanner(r).Scan()
}
