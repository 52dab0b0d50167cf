package suite

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file tests what an outbox sends, and what that costs. outbox_stop_test.go tests how it ends.

type sendable interface {
	bytebuf.ByteBuf
	SendTo(*bytebuf.Outbox) error
}

// A valve is a destination that has no deadlines, and blocks until it is opened.
type valve struct {
	entered, open chan struct{}
	writes        []string
}

func newValve() *valve { return &valve{entered: make(chan struct{}), open: make(chan struct{})} }

func (v *valve) Write(p []byte) (int, error) {
	if v.writes == nil {
		close(v.entered)
	}
	<-v.open
	v.writes = append(v.writes, string(p))
	return len(p), nil
}

// blockedOutbox returns an outbox that is in the middle of writing one byte, a dot.
func blockedOutbox(a *bytebuf.PooledAllocator, c bytebuf.OutboxConfig) (*bytebuf.Outbox, *valve) {
	v := newValve()
	o := must(a.NewOutbox(v, c))
	must(o.Write([]byte(".")))
	<-v.entered
	return o, v
}

// drained opens the valve, and returns all that has come after the dot.
func (v *valve) drained(t *testing.T, o *bytebuf.Outbox) string {
	close(v.open)
	require.NoError(t, o.Wait(soon(t), 0))
	return strings.Join(v.writes[1:], "")
}

func filled(a *bytebuf.PooledAllocator, size int) bytebuf.PooledDirectByteBuf {
	b := must(a.DirectBuffer(size))
	must(0, b.WriteZero(size))
	return b
}

// overEveryStream runs a test on each kind of connection that carries a stream.
func overEveryStream(t *testing.T, test func(t *testing.T, near, far net.Conn)) {
	overTCPAndTLS(t, test)
	for _, network := range []string{"unix", "pipe"} {
		t.Run(network, func(t *testing.T) {
			near, far := socketPair(t, network)
			test(t, near, far)
		})
	}
	t.Run("wrapped", func(t *testing.T) {
		near, far := socketPair(t, "tcp")
		test(t, struct{ net.Conn }{near}, far)
	})
}

func TestOutboxKeepsMessagesWholeAndInOrder(t *testing.T) {
	const senders, each, limit = 8, 150, 300 << 10
	overEveryStream(t, func(t *testing.T, near, far net.Conn) {
		a := bytebuf.NewTestAllocator(t)
		o := must(a.NewOutbox(near, bytebuf.OutboxConfig{MaxBytes: limit, StallTimeout: time.Minute}))
		var all sync.WaitGroup
		for id := range byte(senders) {
			all.Go(func() {
				random, b := rand.New(rand.NewPCG(1, uint64(id))), must(a.DirectBuffer(0))
				defer b.Release()
				for i := range byte(each) {
					body := bytes.Repeat([]byte{id ^ i}, random.IntN(1<<random.IntN(18)))
					b.Clear()
					must(b.Write(append(binary.BigEndian.AppendUint32([]byte{id, i}, uint32(len(body))), body...)))
					send := func() error { return b.SendTo(o) }
					if i%3 == 0 {
						send = func() error { return second(o.Write(b.Bytes())) }
					}
					err := send()
					for ; errors.Is(err, bytebuf.ErrFull); err = send() {
						assert.NoError(t, o.Wait(soon(t), limit/2))
					}
					assert.NoError(t, err)
					assert.LessOrEqual(t, o.Pending(), limit)
				}
			})
		}
		r := bufio.NewReader(far)
		var next [senders]byte
		for range senders * each {
			head := make([]byte, 6)
			must(io.ReadFull(r, head))
			body := make([]byte, binary.BigEndian.Uint32(head[2:]))
			must(io.ReadFull(r, body))
			require.Equal(t, next[head[0]], head[1])
			require.Equal(t, len(body), bytes.Count(body, []byte{head[0] ^ head[1]}))
			next[head[0]]++
		}
		all.Wait()
		require.NoError(t, o.Wait(soon(t), 0))
	})
}

func TestSendToOnlyReadsItsBuffer(t *testing.T) {
	other := strings.Repeat("y", 9000)
	changes := map[string]func(b bytebuf.ByteBuf){
		"clear":   func(b bytebuf.ByteBuf) { b.Clear(); must(b.WriteString(other[:b.Capacity()])) },
		"grow":    func(b bytebuf.ByteBuf) { _, _ = b.WriteString(other) }, // a view cannot
		"rewind":  func(b bytebuf.ByteBuf) { must(0, b.SetWriterIndex(2)); must(b.WriteString(other[:50])) },
		"discard": func(b bytebuf.ByteBuf) { must(0, b.Skip(50)); b.DiscardReadBytes() },
	}
	forEach(t, allKinds, func(f fixture) {
		for name, change := range changes {
			for _, size := range []int{100, 8000} {
				for _, asView := range []bool{false, true} {
					o, v := blockedOutbox(f.allocators.pooled, bytebuf.OutboxConfig{})
					text := string(someText(rand.New(rand.NewPCG(1, 2)), size))
					b := f.take(len(text), text)
					if asView {
						view := bytebuf.RetainedDuplicate(b)
						b.Release()
						b = view
					}
					require.NoError(f, b.Skip(1))
					before := stateOf(b)
					require.NoError(f, b.(sendable).SendTo(o))
					assert.Equal(f, before, stateOf(b))
					assert.Equal(f, 1, b.RefCnt())
					change(b)
					b.Release()
					f.take(len(text), other[:size]).Release()
					assert.ErrorIs(f, caught(func() { _ = b.(sendable).SendTo(o) }), bytebuf.ErrReleased)
					assert.Equal(f, text[1:], v.drained(f.T, o), "%s, %d bytes, view: %v", name, size, asView)
				}
			}
		}
	})
}

func TestOutboxCopiesWhatItShouldNotHold(t *testing.T) {
	needChunk(t, 1<<20)
	a := bytebuf.NewTestAllocator(t)
	o, v := blockedOutbox(a, bytebuf.OutboxConfig{})
	mine := bytes.Repeat([]byte("w"), 5000)
	wrapped, roomy := must(bytebuf.Wrap(mine)), must(a.DirectBuffer(1<<20))
	must(roomy.Write(mine))
	require.NoError(t, errors.Join(wrapped.SendTo(o), roomy.SendTo(o)))
	wrapped.Release()
	roomy.Release()
	clear(mine)
	assert.Zero(t, liveBytes(a))
	assert.Equal(t, strings.Repeat("w", 10000), v.drained(t, o))
}

func TestManyGoroutinesSendOneCopy(t *testing.T) {
	const size = 8192
	forEach(t, allKinds, func(f fixture) {
		b := f.take(size, strings.Repeat("m", size))
		before := liveBytes(f.allocators.pooled)
		var all sync.WaitGroup
		var flushes []func() string
		for range 16 {
			o, v := blockedOutbox(f.allocators.pooled, bytebuf.OutboxConfig{})
			all.Go(func() { assert.NoError(f, b.(sendable).SendTo(o)) })
			flushes = append(flushes, func() string { return v.drained(f.T, o) })
		}
		all.Wait()
		assert.Equal(f, before, liveBytes(f.allocators.pooled))
		b.Release()
		assert.Positive(f, f.live(), "the outboxes hold the bytes")
		for _, flush := range flushes {
			assert.Equal(f, strings.Repeat("m", size), flush())
		}
	})
}

func TestOutboxRefusesWholeMessagesAndGoesOn(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	assert.ErrorIs(t, second(a.NewOutbox(nil, bytebuf.OutboxConfig{})), bytebuf.ErrOutOfRange)
	assert.ErrorContains(t, second(a.NewOutbox(io.Discard, bytebuf.OutboxConfig{MaxBytes: -1})), "MaxBytes")
	assert.ErrorContains(t, second(a.NewOutbox(io.Discard, bytebuf.OutboxConfig{StallTimeout: -1})), "StallTimeout")
	assert.ErrorIs(t, second(new(bytebuf.Outbox).Write(nil)), bytebuf.ErrOutOfRange)
	must(a.NewOutbox(silent{}, bytebuf.OutboxConfig{}))

	o, v := blockedOutbox(a, bytebuf.OutboxConfig{MaxBytes: 5000})
	large, parts := filled(a, 5000), joined(a, 2, 2500)
	defer large.Release()
	defer parts.Release()
	assert.ErrorIs(t, large.SendTo(o), bytebuf.ErrFull)
	assert.ErrorIs(t, parts.SendTo(o), bytebuf.ErrFull)
	assert.ErrorIs(t, second(o.Write(make([]byte, 5001))), bytebuf.ErrTooLarge)
	assert.ErrorIs(t, o.Wait(soon(t), -1), bytebuf.ErrOutOfRange)
	assert.Equal(t, 1, o.Pending())
	assert.Equal(t, 4999, must(o.Write(make([]byte, 4999))))
	assert.ErrorIs(t, second(o.Write([]byte("x"))), bytebuf.ErrFull)
	assert.Len(t, v.drained(t, o), 4999)
	require.NoError(t, errors.Join(large.SendTo(o), o.Wait(soon(t), 0)))
}

func TestOutboxGathersWrites(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	large := filled(a, 4000)
	defer large.Release()
	o, v := blockedOutbox(a, bytebuf.OutboxConfig{})
	for range 32 {
		must(o.Write(make([]byte, 96)))
		require.NoError(t, large.SendTo(o))
	}
	assert.Len(t, v.drained(t, o), 128<<10)
	assert.Len(t, v.writes, 1+2)

	near, far, records := tlsPair(t)
	go func() { _, _ = io.Copy(io.Discard, far) }()
	parts := joined(a, 160, 1024)
	defer parts.Release()
	o = must(a.NewOutbox(near, bytebuf.OutboxConfig{}))
	require.NoError(t, errors.Join(parts.SendTo(o), o.Wait(soon(t), 0)))
	assert.Equal(t, 10, *records)
}

func TestOutboxKeepsDatagramsApart(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	near, far := udpPair(t)
	for _, conn := range []net.Conn{near, struct{ net.Conn }{near}} {
		o, sizes := must(a.NewOutbox(conn, bytebuf.OutboxConfig{})), []int{0, 1, 1000, 1000, 0, 5000, 3, 0}
		for _, size := range sizes {
			b := filled(a, size)
			require.NoError(t, b.SendTo(o))
			b.Release()
		}
		parts := joined(a, 3, 2100)
		require.NoError(t, errors.Join(parts.SendTo(o), o.Wait(soon(t), 0)))
		parts.Release()
		for _, size := range append(sizes, 6300) {
			assert.Equal(t, size, must(far.Read(make([]byte, 1<<16))))
		}
	}
	assert.ErrorIs(t, second(must(a.NewOutbox(near, bytebuf.OutboxConfig{})).Write(make([]byte, 65508))), bytebuf.ErrTooLarge)
}

// A datagramValve is a valve with the address of a UDP socket.
type datagramValve struct{ *valve }

func (datagramValve) LocalAddr() net.Addr { return new(net.UDPAddr) }

func TestTinyMessagesTakeLittleMemory(t *testing.T) {
	const limit = 256 << 10
	for _, size := range []int{0, 1} {
		stream, datagrams := newValve(), newValve()
		for v, w := range map[*valve]io.Writer{stream: stream, datagrams: datagramValve{datagrams}} {
			before := goHeap()
			o := must(shared.pooled.NewOutbox(w, bytebuf.OutboxConfig{MaxBytes: limit}))
			must(o.Write([]byte(".")))
			<-v.entered
			for range 4 * limit {
				if _, err := o.Write(make([]byte, size)); err != nil && !errors.Is(err, bytebuf.ErrFull) {
					t.Fatal(err)
				}
			}
			assert.Less(t, goHeap()-before, int64(3*limit), "%T, %d bytes", w, size)
			require.NoError(t, o.Close())
			close(v.open)
		}
	}
}

func TestOutboxesShareCopiesWithoutMixingThem(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		var outboxes [6]*bytebuf.Outbox
		var valves [6]*valve
		var want [6][]byte
		for i := range outboxes {
			outboxes[i], valves[i] = blockedOutbox(shared.pooled, bytebuf.OutboxConfig{})
		}
		for range 1000 {
			message := bytes.Repeat([]byte{byte(random.IntN(2))}, random.IntN(3)<<random.IntN(11)) // many are alike
			for i, o := range outboxes {
				if random.IntN(1+i*i) == 0 || i == 5 {
					must(o.Write(message))
					want[i] = append(want[i], message...)
				}
			}
		}
		for i, o := range outboxes {
			assert.Equal(t, len(want[i])+1, o.Pending())
			require.Equal(t, string(want[i]), valves[i].drained(t, o))
		}
	}
}

func TestSharedCopiesSaveMemoryAndKeepLittleAlive(t *testing.T) {
	alone(t, func() {
		const limit = 512 << 10
		stalled := func() *bytebuf.Outbox {
			o, v := blockedOutbox(shared.pooled, bytebuf.OutboxConfig{MaxBytes: limit})
			t.Cleanup(func() { close(v.open) })
			return o
		}
		before, message := goHeap(), make([]byte, 100)
		var all []*bytebuf.Outbox
		for range 50 {
			all = append(all, stalled())
		}
		for range 5000 {
			message[0]++
			for _, o := range all {
				must(o.Write(message))
			}
		}
		assert.Less(t, goHeap()-before, int64(4*limit))

		before = goHeap()
		rare, busy := stalled(), must(shared.pooled.NewOutbox(io.Discard, bytebuf.OutboxConfig{}))
		for range 1000 {
			must(rare.Write([]byte("x")))
			for range 20 {
				message[0]++
				must(busy.Write(bytes.Repeat(message, 20)))
				require.NoError(t, busy.Wait(t.Context(), 0))
			}
		}
		assert.Less(t, goHeap()-before, int64(limit))
		runtime.KeepAlive(all)
	})
}

func TestAnIdleOutboxIsSmall(t *testing.T) {
	alone(t, func() {
		a, outboxes := bytebuf.NewTestAllocator(t), make([]*bytebuf.Outbox, 5000)
		large, ctx := filled(a, 10000), soon(t)
		defer large.Release()
		goroutines, before := runtime.NumGoroutine(), goHeap()
		for i := range outboxes {
			o := must(a.NewOutbox(io.Discard, bytebuf.OutboxConfig{StallTimeout: time.Hour}))
			for range 20 {
				require.NoError(t, errors.Join(second(o.Write(large.Bytes())), large.SendTo(o), o.Wait(ctx, 0)))
			}
			outboxes[i] = o
		}
		assert.LessOrEqual(t, (goHeap()-before)/int64(len(outboxes)), int64(512))
		assert.Eventually(t, func() bool { return runtime.NumGoroutine() <= goroutines+2 }, time.Minute, time.Millisecond)
		runtime.KeepAlive(outboxes)
	})
}

func TestOutboxMakesNoGarbage(t *testing.T) {
	needOrdinaryBuild(t)
	for _, wrap := range []bool{false, true} {
		near, far := socketPair(t, "tcp")
		go func() { _, _ = io.Copy(onlyWriter{io.Discard}, far) }()
		if wrap {
			near = struct{ net.Conn }{near}
		}
		a, ctx := newPooled(t, bytebuf.Config{}), soon(t)
		o, parts := must(a.NewOutbox(near, bytebuf.OutboxConfig{StallTimeout: time.Hour})), joined(a, 3, 3000)
		for _, size := range []int{100, 4000} {
			allocations := testing.AllocsPerRun(200, func() {
				b := filled(a, size)
				must(0, b.SendTo(o))
				b.Release()
				must(0, parts.SendTo(o))
				must(0, o.Wait(ctx, 0))
			})
			if runtime.GOOS == "linux" { // elsewhere package net may allocate
				assert.Zero(t, allocations, fmt.Sprint(size, wrap))
			}
		}
		parts.Release()
	}
}

func TestADroppedOutboxSendsWhatItHas(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	near, far := socketPair(t, "pipe")
	b := filled(a, 100_000)
	require.NoError(t, b.SendTo(must(a.NewOutbox(near, bytebuf.OutboxConfig{}))))
	b.Release()
	runtime.GC()
	must(io.ReadFull(far, make([]byte, 100_000)))
	eventually(t, "the buffer goes back", func() bool { return liveBytes(a) == 0 })
}
