package suite

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// clog sends to a peer that does not read, until the outbox is full and stays so, or fails.
func clog(t *testing.T, a *bytebuf.PooledAllocator, o *bytebuf.Outbox) {
	for refusals, sent := 0, 0; refusals < 20; {
		b := filled(a, 32<<10)
		err := b.SendTo(o)
		switch b.Release(); {
		case err == nil:
			refusals, sent = 0, sent+1
			require.Less(t, sent, 10_000)
		case errors.Is(err, bytebuf.ErrFull):
			refusals++
			time.Sleep(time.Millisecond)
		default:
			return
		}
	}
}

// failures is an OnError that keeps what it is told.
type failures chan error

func (f failures) note(err error) { f <- err }

func TestCloseEndsABlockedWrite(t *testing.T) {
	overEveryStream(t, func(t *testing.T, near, far net.Conn) {
		a, failed := bytebuf.NewTestAllocator(t), make(failures, 2)
		o := must(a.NewOutbox(near, bytebuf.OutboxConfig{MaxBytes: 1 << 20, OnError: failed.note}))
		clog(t, a, o)
		var all sync.WaitGroup
		all.Go(func() { assert.ErrorIs(t, o.Wait(soon(t), 0), bytebuf.ErrClosed) })
		for range 2 {
			all.Go(func() { assert.NoError(t, o.Close()) })
		}
		all.Wait()
		eventually(t, "every buffer goes back", func() bool { return liveBytes(a) == 0 })
		assert.Zero(t, o.Pending())
		assert.ErrorIs(t, second(o.Write(nil)), bytebuf.ErrClosed)
		assert.Empty(t, failed)

		go func() { _, _ = io.Copy(io.Discard, far) }()
		if _, isTLS := near.(interface{ NetConn() net.Conn }); !isTLS { // which cannot go on after half a record
			eventually(t, "the connection stays open", func() bool { return second(near.Write([]byte("x"))) == nil })
		}
	})
}

func TestCloseLeavesAnIdleConnectionAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		require.NoError(t, near.SetWriteDeadline(time.Now().Add(time.Hour)))
		o := must(shared.pooled.NewOutbox(near, bytebuf.OutboxConfig{}))
		must(o.Write([]byte("x")))
		expect(t, far, "x")
		require.NoError(t, errors.Join(o.Wait(t.Context(), 0), o.Close()))
		assert.ErrorIs(t, second(near.Write([]byte("y"))), os.ErrDeadlineExceeded)
	})
}

// deaf ignores its deadline, and stuck cannot even set it.
type (
	deaf  struct{ *valve }
	stuck struct{ *valve }
)

func (deaf) SetWriteDeadline(time.Time) error    { return nil }
func (s stuck) SetWriteDeadline(time.Time) error { <-s.open; return nil }

func TestBuffersGoBackWhileAWriteStaysBlocked(t *testing.T) {
	a := newPooled(t, bytebuf.Config{ZeroOnRelease: true})
	for _, wrap := range []func(*valve) io.Writer{
		func(v *valve) io.Writer { return v },
		func(v *valve) io.Writer { return deaf{v} },
		func(v *valve) io.Writer { return stuck{v} },
	} {
		b := must(a.DirectBuffer(3000))
		must(b.Write(filler[:1]))
		require.NoError(t, b.WriteZero(2999))
		want := string(b.Bytes())
		synctest.Test(t, func(t *testing.T) {
			v := newValve()
			o := must(a.NewOutbox(wrap(v), bytebuf.OutboxConfig{}))
			require.NoError(t, b.SendTo(o))
			<-v.entered
			require.NoError(t, b.SendTo(o))
			b.Release()
			require.NoError(t, o.Close())
			assert.Zero(t, liveBytes(a))
			close(v.open)
			synctest.Wait()
			assert.Equal(t, []string{want}, v.writes)
		})
	}
}

func TestAVanishedPeerFailsTheOutbox(t *testing.T) {
	overEveryStream(t, func(t *testing.T, near, far net.Conn) {
		a, failed := bytebuf.NewTestAllocator(t), make(failures, 2)
		o := must(a.NewOutbox(near, bytebuf.OutboxConfig{MaxBytes: 1 << 20, OnError: failed.note}))
		clog(t, a, o)
		if secure, ok := far.(interface{ NetConn() net.Conn }); ok {
			far = secure.NetConn()
		}
		require.NoError(t, far.Close())
		err := <-failed
		assert.Zero(t, liveBytes(a))
		assert.Equal(t, []error{err, err}, []error{o.Wait(soon(t), 0), second(o.Write(nil))})
		require.NoError(t, o.Close())
		assert.ErrorIs(t, second(o.Write(nil)), bytebuf.ErrClosed)
		assert.ErrorIs(t, second(o.Write(nil)), err)
		assert.Empty(t, failed)
	})
}

func TestOutboxSurvivesItsDestinationAndItsCallback(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for want, write := range map[string]writerFunc{
		"panicked: boom":       func([]byte) (int, error) { panic("boom") },
		"panicked: EOF":        func([]byte) (int, error) { panic(io.EOF) },
		"has panicked":         func([]byte) (int, error) { runtime.Goexit(); return 0, nil },
		"short write":          func([]byte) (int, error) { return 1, nil },
		"the count from Write": func([]byte) (int, error) { return -1, nil },
	} {
		var o *bytebuf.Outbox
		failed := make(failures, 2)
		o = must(a.NewOutbox(write, bytebuf.OutboxConfig{OnError: func(err error) {
			failed.note(errors.Join(err, second(o.Write(nil)), o.Wait(t.Context(), o.Pending()), o.Close()))
		}}))
		b := filled(a, 5000)
		require.NoError(t, b.SendTo(o))
		b.Release()
		assert.ErrorContains(t, <-failed, want)
		assert.Zero(t, liveBytes(a))
	}

	var o *bytebuf.Outbox
	var got []byte
	done := make(chan struct{})
	o = must(a.NewOutbox(writerFunc(func(p []byte) (int, error) {
		if got = append(got, p...); len(got) < 3 {
			must(o.Write([]byte{p[0] + byte(o.Pending())}))
		} else {
			assert.NoError(t, o.Close())
			close(done)
		}
		return len(p), nil
	}), bytebuf.OutboxConfig{}))
	must(o.Write([]byte("a")))
	<-done
	assert.Equal(t, "abc", string(got))
}

func TestWaitIsALowWaterMark(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		o := must(shared.pooled.NewOutbox(near, bytebuf.OutboxConfig{}))
		must(o.Write(make([]byte, 1<<20)))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		assert.ErrorIs(t, o.Wait(ctx, 1000), context.DeadlineExceeded)
		require.NoError(t, o.Wait(ctx, 1<<20))

		var woken atomic.Int32
		for _, mark := range []int{0, 1, 512 << 10} {
			go func() {
				assert.NoError(t, o.Wait(t.Context(), mark))
				woken.Add(1)
			}()
		}
		for _, step := range []struct{ read, woken int }{{256 << 10, 0}, {256 << 10, 1}, {512 << 10, 3}} {
			must(io.ReadFull(far, make([]byte, step.read)))
			synctest.Wait()
			assert.Equal(t, step.woken, int(woken.Load()))
		}
	})
}

func TestAStallIsCountedFromTheLastProgress(t *testing.T) {
	const timeout = 8 * time.Second
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		failed := make(failures, 2)
		o := must(shared.pooled.NewOutbox(near, bytebuf.OutboxConfig{StallTimeout: timeout, OnError: failed.note}))
		for range 3 { // neither idleness nor a slow peer is a stall
			must(o.Write(make([]byte, 160<<10)))
			for range 10 {
				time.Sleep(timeout - time.Millisecond)
				must(io.ReadFull(far, make([]byte, 16<<10)))
			}
			time.Sleep(10 * timeout)
		}
		require.Empty(t, failed)

		start := time.Now()
		for second(o.Write([]byte("x"))) == nil { // more messages do not put it off
			time.Sleep(timeout / 100)
		}
		assert.InDelta(t, timeout, time.Since(start), float64(timeout/100))
		assert.ErrorIs(t, <-failed, os.ErrDeadlineExceeded)
		time.Sleep(10 * timeout)
		assert.Empty(t, failed)
	})
}

func TestAStalledPeerFailsTheOutbox(t *testing.T) {
	overEveryStream(t, func(t *testing.T, near, _ net.Conn) {
		a, failed := bytebuf.NewTestAllocator(t), make(failures, 2)
		o := must(a.NewOutbox(near, bytebuf.OutboxConfig{MaxBytes: 1 << 20, StallTimeout: 100 * time.Millisecond, OnError: failed.note}))
		for !errors.Is(second(o.Write(nil)), os.ErrDeadlineExceeded) {
			clog(t, a, o)
		}
		assert.ErrorIs(t, <-failed, os.ErrDeadlineExceeded)
		eventually(t, "every buffer goes back", func() bool { return liveBytes(a) == 0 })
	})
}

// The kernel takes megabytes at first, and would not wake the writer until a third of them had gone.
func TestASlowTCPPeerHasNotStalled(t *testing.T) {
	if runtime.GOOS != "linux" || testing.Short() {
		t.Skip("takes seconds, and needs the kernel's count of acknowledged bytes")
	}
	overTCPAndTLS(t, func(t *testing.T, near, far net.Conn) {
		if _, ok := near.(*net.TCPConn); !ok {
			near, far = socketPair(t, "tls")
		}
		t.Parallel()
		o := must(shared.pooled.NewOutbox(near, bytebuf.OutboxConfig{MaxBytes: 32 << 20, StallTimeout: 2 * time.Second}))
		must(o.Write(make([]byte, 32<<20)))
		for range 100 {
			must(io.ReadFull(far, make([]byte, 10<<10)))
			time.Sleep(40 * time.Millisecond)
		}
		require.NoError(t, second(o.Write(nil)))
		require.NoError(t, o.Close())
	})
}

func TestStalledSubscribersCannotStarveThePublisher(t *testing.T) {
	a := oneChunk(t)
	publish := func(stallTimeout time.Duration) (err error) {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			outboxes := []*bytebuf.Outbox{must(a.NewOutbox(io.Discard, bytebuf.OutboxConfig{MaxBytes: 4 * chunk}))}
			for range 3 {
				near, _ := net.Pipe()
				outboxes = append(outboxes, must(a.NewOutbox(near, bytebuf.OutboxConfig{MaxBytes: 4 * chunk, StallTimeout: stallTimeout})))
			}
			for i := 0; i < 48 && err == nil; i++ {
				var b bytebuf.PooledDirectByteBuf
				if b, err = a.DirectBufferContext(ctx, chunk/16); err == nil {
					require.NoError(t, b.WriteZero(chunk/16))
					for _, o := range outboxes {
						_ = b.SendTo(o) // a stalled subscriber's outbox has failed
					}
					b.Release()
				}
			}
			must(outboxes[0].Write(make([]byte, chunk))) // a copy needs nothing from the cap
			require.NoError(t, outboxes[0].Wait(t.Context(), 0))
			for _, o := range outboxes {
				require.NoError(t, o.Close())
			}
		})
		return err
	}
	assert.ErrorIs(t, publish(0), context.DeadlineExceeded)
	assert.NoError(t, publish(time.Second))
}
