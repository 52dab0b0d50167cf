package stream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core"
)

const testCap = 1 << 20

// A rig is a small capped allocator, and the seed of one run.
type rig struct {
	*testing.T
	*rand.Rand
	allocator *core.Allocator
	supply    *Supply
}

func newAllocator(t *testing.T, c core.Config) *core.Allocator {
	a, err := core.NewAllocator(core.Spec{
		Geometry: core.NewGeometry(4096, 8, core.Runs), Pooled: true, Direct: core.Source{Get: core.MapBlock, Drop: core.UnmapBlock},
	}, c)
	require.NoError(t, err)
	return a
}

func eachSeed(t *testing.T, run func(*rig)) {
	seeds := uint64(200)
	if testing.Short() {
		seeds = 24
	} else if core.RaceBuild {
		seeds = 72
	}
	for seed := range seeds {
		a := newAllocator(t, core.Config{ZeroOnRelease: seed%4 == 0, MaxDirectBytes: testCap * int64(min(seed%3, 1)), IdleTimeout: -1})
		if !t.Run("", func(t *testing.T) {
			run(&rig{t, rand.New(rand.NewPCG(seed, 0)), a, &Supply{Pool: a.Direct}})
			a.Trim()
			require.Zero(t, a.Usage().Direct.ReservedBytes, "something of the pool's is left")
			require.NoError(t, a.Close())
		}) {
			return
		}
	}
}

func (r *rig) size() int { return r.IntN(1 << r.IntN(19)) }

var noise = func() []byte {
	p := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(p) // it cannot fail
	return p
}()

func (r *rig) bytes(n int) []byte { return noise[r.IntN(len(noise)-n):][:n] }

// A readerModel is a reader, its source, and the bytes that it has yet to deliver.
type readerModel struct {
	*rig
	reader  *Reader
	framers [2]*Framer // without and with the header

	want   []byte // of which the last unsent have not left the source
	unsent int
	hog    *core.Header // a buffer that fills the cap

	closing sync.WaitGroup
	closed  bool
}

// onPipe makes a source look like a connection.
type onPipe struct{ io.Reader }

func (onPipe) LocalAddr() net.Addr { return &net.UnixAddr{Net: "unix"} }

func (m *readerModel) Read(p []byte) (int, error) {
	switch n := m.IntN(200); {
	case n < 10:
		return 0, os.ErrDeadlineExceeded
	case n == 10:
		m.close()
	case n == 11 && !m.closed:
		m.reader.Trim()
		require.Equal(m, len(m.want)-m.unsent, m.reader.Buffered())
	case n == 12 && !m.closed:
		m.reader.restore() // as any call from here would
	case m.unsent == 0:
		m.addFrame()
	}
	n := copy(p[:min(len(p), 1+m.size())], m.want[len(m.want)-m.unsent:])
	m.unsent -= n
	return n, nil
}

func (m *readerModel) addFrame() {
	body := m.bytes(m.size())
	m.want = append(binary.BigEndian.AppendUint32(m.want, uint32(len(body))), body...)
	m.unsent += 4 + len(body)
}

// close closes the reader from another goroutine, which may or may not be quick.
func (m *readerModel) close() {
	m.closing.Go(m.reader.Close)
	if m.closed = true; m.IntN(2) == 0 {
		runtime.Gosched()
	}
}

func (m *readerModel) source() io.Reader {
	if m.IntN(2) == 0 {
		return onPipe{m}
	}
	return m
}

// failed reports whether a call has failed, as it may only for a reason that the model has given it.
func (m *readerModel) failed(err error) bool {
	require.True(m, err == nil || errors.Is(err, os.ErrDeadlineExceeded) || m.hog != nil && errors.Is(err, core.ErrOutOfMemory) ||
		m.closed && errors.Is(err, core.ErrClosed), "%v", err)
	return err != nil
}

// delivered checks that got is the next bytes but for some, and consumes them all. Close may clear a loan at any moment.
func (m *readerModel) delivered(got []byte, skipped int, lent bool) {
	if !lent || !m.closed {
		require.True(m, bytes.Equal(m.want[skipped:][:len(got)], got), "the bytes differ")
	}
	m.want = m.want[skipped+len(got):]
}

func (m *readerModel) given(h *core.Header, err error, skipped int) {
	if !m.failed(err) {
		m.delivered(h.Data[:h.W], skipped, false)
		require.True(m, h.Release(h.Gen))
	}
}

// step takes a whole frame or fails, in one of several ways.
func (m *readerModel) step() {
	if len(m.want) == 0 {
		m.addFrame()
	}
	r, n, keep := m.reader, 4+int(binary.BigEndian.Uint32(m.want)), m.IntN(2)
	switch m.IntN(12) {
	case 0, 1, 2, 3:
		h, err := m.framers[keep].NextOwned()
		m.given(h, err, 4-4*keep)
	case 4:
		h, err := r.ReadOwned(n)
		m.given(h, err, 0)
	case 5:
		if p, err := m.framers[keep].NextBytes(); !m.failed(err) {
			m.delivered(p, 4-4*keep, true)
		}
	case 6:
		if p, err := r.Peek(n); !m.failed(err) && !m.closed {
			require.True(m, bytes.Equal(m.want[:n], p))
		}
	case 7: // part of a frame is read, and put back
		p := make([]byte, m.IntN(n))
		got, err := io.ReadFull(readsOnly{m}, p)
		m.failed(err)
		m.want = append(p[:got:got], m.want...)
		r.Prepend(p[:got])
	case 8:
		r.Trim()
	case 9:
		m.toggleHog()
	case 10:
		if m.IntN(10) == 0 {
			m.close()
		}
	case 11:
		if m.closed || m.IntN(10) == 0 {
			m.closing.Wait()
			m.want, m.unsent, m.closed = nil, 0, false
			r.Reset(m.source(), nil)
		}
	}
}

// readsOnly reads the model's reader, and consumes from the model as it goes.
type readsOnly struct{ m *readerModel }

func (r readsOnly) Read(p []byte) (int, error) {
	n, err := r.m.reader.Read(p)
	r.m.delivered(p[:n], 0, false)
	return n, err
}

func (m *readerModel) toggleHog() {
	if m.hog != nil {
		m.hog.Release(m.hog.Gen)
		m.hog = nil
	} else if m.supply.Pool.Capped() {
		m.hog, _, _ = m.supply.Pool.Get(testCap) // it is refused while the reader has some of the cap
	}
}

func TestAReaderFollowsItsModel(t *testing.T) {
	eachSeed(t, func(r *rig) {
		m := &readerModel{rig: r, reader: new(Reader)}
		m.reader.Init(r.supply, m.source(), r.IntN(2)*testCap)
		for keep := range m.framers {
			var err error
			m.framers[keep], err = m.reader.SplitByLength(LengthField{Size: 4, MaxFrameSize: testCap, KeepHeader: keep == 1})
			require.NoError(r, err)
		}
		for range 300 {
			if m.step(); !m.closed {
				m.reader.validate(r)
				require.Equal(r, len(m.want)-m.unsent, m.reader.Buffered())
			}
		}
		m.close()
		m.closing.Wait()
		if m.reader.validate(r); m.hog != nil {
			m.toggleHog()
		}
	})
}

// A writerModel is a writer, its destination, and the bytes that have yet to arrive there.
type writerModel struct {
	*rig
	writer  *Writer
	want    []byte
	stopped bool
}

func (m *writerModel) Write(p []byte) (int, error) {
	switch m.IntN(100) {
	case 0:
		m.stopped = true
		return 0, os.ErrDeadlineExceeded
	case 1:
		m.stopped = true
		closed := make(chan error)
		go func() { closed <- m.writer.Close() }()
		require.ErrorIs(m, <-closed, core.ErrInUse)
	}
	require.True(m, bytes.HasPrefix(m.want, p), "the bytes differ")
	m.want = m.want[len(p):]
	return len(p), nil
}

func (m *writerModel) step() (err error) {
	w, p := m.writer, m.bytes(m.size()/4)
	switch m.IntN(8) {
	case 0, 1:
		m.want = append(m.want, p...)
		_, err = w.Write(p)
	case 2:
		m.want = append(m.want, p...)
		_, err = w.ReadFrom(bytes.NewReader(p))
	case 3, 4:
		data, hold, refused := m.supply.Pool.GetHeld(len(p))
		if refused == nil {
			m.want = append(m.want, data[:copy(data, p)]...)
			err = w.Append(data, hold.Clone)
			hold.Drop()
		}
	case 5:
		room := w.AvailableBuffer()
		room = append(room, p[:min(len(p), cap(room))]...)
		m.want = append(m.want, room...)
		_, err = w.Write(room)
	case 6:
		if err = w.Flush(); err == nil && !m.stopped {
			require.Empty(m, m.want)
		}
	case 7:
		if m.stopped || m.IntN(10) == 0 {
			m.want, m.stopped = nil, false
			w.Reset(m, nil)
		}
	}
	return err
}

func TestAWriterFollowsItsModel(t *testing.T) {
	eachSeed(t, func(r *rig) {
		m := &writerModel{rig: r, writer: new(Writer)}
		m.writer.Init(r.supply, m, r.IntN(2)*(1+r.size()))
		for range 300 {
			err := m.step()
			require.True(r, err == nil || m.stopped, "%v", err)
			if m.writer.validate(r); !m.stopped {
				require.Len(r, m.want, m.writer.Buffered())
			}
		}
		m.writer.Reset(nil, nil)
	})
}
