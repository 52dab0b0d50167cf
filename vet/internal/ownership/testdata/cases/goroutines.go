package cases

import (
	"context"
	"io"
	"sync"
	"testing"
	"time"
)

func releasedBeforeTheGroupEnds(w io.Writer) {
	b, _ := a.DirectBuffer(8)
	var wg sync.WaitGroup
	wg.Go(func() { w.Write(b.Bytes()) }) // want `this goroutine may still use b`
	b.Release()
	wg.Wait()
}

func releasedAfterTheGroupEnds(writers []io.Writer) {
	b, _ := a.DirectBuffer(8)
	defer b.Release()
	var wg sync.WaitGroup
	defer wg.Wait()
	for _, w := range writers {
		wg.Go(func() { w.Write(b.Bytes()) })
	}
}

func releasedByTheGroup(wg *sync.WaitGroup, writers []io.Writer) {
	b, _ := a.DirectBuffer(8)
	defer b.Release()
	for _, w := range writers {
		b.Retain()
		wg.Go(func() { defer b.Release(); w.Write(b.Bytes()) })
	}
}

func releasedAfterATimeout(w io.Writer) error {
	b, _ := a.DirectBuffer(8)
	defer b.Release()
	done := make(chan error, 1)
	go func() { _, err := w.Write(b.Bytes()); done <- err }() // want `this goroutine may still use b`
	select {
	case err := <-done:
		return err
	case <-time.After(time.Second):
		return errBad
	}
}

func releasedAfterCancellation(ctx context.Context, w io.Writer, b buf) {
	defer b.Release()
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	done := make(chan struct{})
	go func() { defer close(done); b.WriteTo(w) }() // want `this goroutine may still use b`
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func lateResult(ctx context.Context) (buf, error) {
	results := make(chan buf, 1)
	go func() { results <- must(a.DirectBuffer(8)) }()
	select {
	case b := <-results:
		return b, nil
	case <-ctx.Done(): // want `nobody receives the goroutine's buffer`
		return buf{}, ctx.Err()
	}
}

func fetch(results chan<- packet) {
	b, err := a.DirectBuffer(8)
	results <- packet{body: b, err: err}
}

func lateMessage() (buf, error) {
	results := make(chan packet, 1)
	go fetch(results)
	select {
	case p := <-results:
		return p.body, p.err
	case <-time.After(time.Second): // want `nobody receives`
		return buf{}, errBad
	}
}

func waitsAfterATimeout(w io.WriteCloser, b buf) {
	defer b.Release()
	done := make(chan struct{})
	go func() { defer close(done); b.WriteTo(w) }()
	select {
	case <-done:
	case <-time.After(time.Second):
		w.Close()
		<-done
	}
}

func goroutineCancels(ctx context.Context, w io.Writer, b buf) {
	ctx, cancel := context.WithCancel(ctx)
	go func() { defer cancel(); b.WriteTo(w) }()
	<-ctx.Done()
	b.Release()
}

func lateResultsDoneRight(t *testing.T, ctx context.Context) {
	drained, offered, awaited := make(chan buf, 1), make(chan buf), make(chan buf, 1)
	go func() { drained <- must(a.DirectBuffer(8)) }()
	select {
	case b := <-drained:
		b.Release()
	case <-ctx.Done():
		go func() { (<-drained).Release() }()
	}
	go func() {
		b := must(a.DirectBuffer(8))
		select {
		case offered <- b:
		case <-ctx.Done():
			b.Release()
		}
	}()
	select {
	case b := <-offered:
		b.Release()
	case <-ctx.Done():
	}
	go func() { awaited <- must(a.DirectBuffer(8)) }()
	select {
	case b := <-awaited:
		b.Release()
	case <-time.After(time.Second):
		t.Fatal("no result")
	}
}
