package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file measures the CPU time that a broker takes for one delivery, the kernel's included. The subscribers are in another process.

const subscriberCount = 100

// A traffic is the messages that are published before the publisher waits for all of them to go.
type traffic struct {
	name        string
	size, burst int
}

var traffics = []traffic{
	{"100 B, in bursts of 256", 100, 256},
	{"4 KB, in bursts of 64", 4000, 64},
	{"70 KB, in bursts of 16", 70_000, 16},
	{"600 B, one at a time", 600, 1},
}

// A broker sends each message to all its connections.
type broker struct {
	publish func(text []byte) (full bool)
	flush   func()
	drop    func()
}

type brokerMaker func(conns []net.Conn) broker

func outboxBroker(c bytebuf.OutboxConfig) brokerMaker {
	return func(conns []net.Conn) broker {
		a := newAllocator()
		var outboxes []*bytebuf.Outbox
		for _, conn := range conns {
			outboxes = append(outboxes, must(a.NewOutbox(conn, c)))
		}
		return broker{
			publish: func(text []byte) (full bool) {
				message := must(a.DirectBuffer(len(text)))
				defer message.Release()
				must(message.Write(text))
				for _, o := range outboxes {
					full = message.SendTo(o) != nil || full
				}
				return full
			},
			flush: func() {
				for _, o := range outboxes {
					check(o.Wait(context.Background(), 0))
				}
			},
			drop: func() {
				for _, o := range outboxes {
					check(o.Close())
				}
			},
		}
	}
}

// writerBroker appends a burst to a writer for each connection, and flushes them in turn.
func writerBroker(conns []net.Conn) broker {
	a := newAllocator()
	var writers []*bytebuf.StreamWriter
	for _, conn := range conns {
		writers = append(writers, a.NewWriter(conn))
	}
	var burst []bytebuf.PooledDirectByteBuf
	return broker{
		publish: func(text []byte) bool {
			message := must(a.DirectBuffer(len(text)))
			must(message.Write(text))
			burst = append(burst, message)
			return false
		},
		flush: func() {
			for _, w := range writers {
				for _, message := range burst {
					message.Retain()
					check(message.AppendToStream(w))
				}
				check(w.Flush())
			}
			for _, message := range burst {
				message.Release()
			}
			burst = burst[:0]
		},
	}
}

// subscribe starts a process that makes n connections and, if it is to read, discards what comes on them.
func subscribe(n int, reads bool) (conns []net.Conn, stop func()) {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { check(l.Close()) }()
	check(l.(*net.TCPListener).SetDeadline(time.Now().Add(time.Minute)))
	cmd := exec.Command(self())
	cmd.Env, cmd.Stderr = append(os.Environ(), fmt.Sprintf("%s=subscribers %s %d %t", jobVariable, l.Addr(), n, reads)), os.Stderr
	input := must(cmd.StdinPipe())
	check(cmd.Start())
	for range n {
		conns = append(conns, must(l.Accept()))
	}
	return conns, func() {
		check(input.Close())
		check(cmd.Wait())
		for _, conn := range conns {
			check(conn.Close())
		}
	}
}

// runSubscribers is that process. It ends with its standard input.
func runSubscribers(args []string) {
	buffers := sync.Pool{New: func() any { return new([256 << 10]byte) }}
	var conns []net.Conn
	for range must(strconv.Atoi(args[1])) {
		conn := must(net.Dial("tcp", args[0]))
		if conns = append(conns, conn); args[2] == "true" {
			go func() {
				for _, err := conn.Read(make([]byte, 1)); err == nil; {
					p := buffers.Get().(*[256 << 10]byte)
					_, err = conn.Read(p[:])
					buffers.Put(p)
				}
			}()
		}
	}
	must(io.Copy(io.Discard, os.Stdin))
	for _, conn := range conns {
		check(conn.Close())
	}
}

// deliveryNanos returns the CPU time of a delivery, over a turn of about the given length.
func deliveryNanos(b broker, t traffic, length time.Duration) float64 {
	text, bursts := make([]byte, t.size), 0
	start, cpu := time.Now(), cpuSeconds()
	for ; time.Since(start) < length; bursts++ {
		for i := range t.burst {
			text[len(text)-1] = byte(bursts + i) // no message is the same as the last
			if b.publish(text) {
				panic("a queue is full")
			}
		}
		b.flush()
	}
	return (cpuSeconds() - cpu) * 1e9 / float64(bursts*t.burst*subscriberCount)
}

func compareDeliveries(title string, conns []net.Conn, ours, peer brokerMaker) {
	fmt.Printf("\n| %s | CPU ns for a delivery | Ratio | Over the runs |\n|---|--:|--:|--:|\n", title)
	brokers := [2]broker{ours(conns), peer(conns)}
	for _, t := range traffics {
		if !selected(title + ", " + t.name) {
			continue
		}
		var nanos, ratios []float64
		for round := range *runs * *rounds {
			var each [2]float64
			for k := range brokers {
				i := (k + round) % 2
				deliveryNanos(brokers[i], t, 2**turn)
				each[i] = deliveryNanos(brokers[i], t, 10**turn)
			}
			nanos, ratios = append(nanos, each[0]), append(ratios, each[0]/each[1])
		}
		fmt.Printf("| %s | %.0f | %s | %s |\n", t.name, median(nanos), figure(median(ratios)), spread(ratios))
	}
}

func outboxSuite() error {
	conns, stop := subscribe(subscriberCount, true)
	compareDeliveries("Outboxes", conns, outboxBroker(bytebuf.OutboxConfig{}), plainBroker)
	compareDeliveries("Outboxes with a StallTimeout", conns, outboxBroker(bytebuf.OutboxConfig{StallTimeout: time.Minute}), plainBroker)
	compareDeliveries("Writers", conns, writerBroker, vectorBroker)
	stop()
	if !selected("RSS") {
		return nil
	}
	fmt.Print("\n| RSS in MiB | 5,000 idle subscribers | 100 stalled, on 4 KB | 10 s after they leave | 100 stalled, on 100 B | 10 s after they leave |\n|---|--:|--:|--:|--:|--:|\n")
	for _, name := range slices.Sorted(maps.Keys(brokerMakers)) {
		fmt.Printf("| %s |", name)
		for _, size := range []int{0, 4000, 100} {
			figures, err := inProcess[[]float64](self(), fmt.Sprintf("broker %d %s", size, name))
			if err != nil {
				return err
			}
			for _, f := range figures {
				fmt.Printf(" %.0f |", f/(1<<20))
			}
		}
		fmt.Println()
	}
	return nil
}

const backlogLimit = 1 << 20

var brokerMakers = map[string]brokerMaker{
	"Outboxes":                           outboxBroker(bytebuf.OutboxConfig{MaxBytes: backlogLimit}),
	"A goroutine while there is work":    func(conns []net.Conn) broker { return limitedPlainBroker(conns, backlogLimit) },
	"A goroutine and a channel for each": channelBroker,
}

// brokerMemory returns the RSS with idle subscribers if size is 0. Otherwise it returns that with stalled ones, and that after they have left.
func brokerMemory(size int, newBroker brokerMaker) []float64 {
	rss := func() float64 { return resident(os.Getpid(), "VmRSS") }
	if size == 0 {
		conns, stop := subscribe(5000, true)
		defer stop()
		b := newBroker(conns)
		defer b.drop()
		for range 10 {
			b.publish(make([]byte, 600))
			b.flush()
		}
		time.Sleep(time.Second)
		return []float64{rss()}
	}
	conns, stop := subscribe(subscriberCount, false)
	b, text := newBroker(conns), make([]byte, size)
	for range 10 { // the kernel takes some of each filling
		for !b.publish(text) {
			text[len(text)-1]++
		}
		time.Sleep(100 * time.Millisecond)
	}
	stalled := rss()
	b.drop()
	stop()
	time.Sleep(10 * time.Second)
	return []float64{stalled, rss()}
}
