package main

import (
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"
)

// fanOut publishes messages of 16 KiB to 500 subscribers, who stay at most 32 behind. It returns
// deliveries a second, the server's collector CPU in milliseconds, and its peak RSS in MiB.
func fanOut(s server) (figures [3]float64) {
	const subscribers, window, windows = 500, 32, 8
	text := strings.Repeat("m", 16<<10)
	size := int64(len(request("message", "news", text)))
	var conns []net.Conn
	for range subscribers {
		conn, want := s.dial(), []byte("*3\r\n"+bulk("subscribe")+bulk("news")+":1\r\n")
		defer func() { check(conn.Close()) }()
		exchange(conn, request("SUBSCRIBE", "news"), want, make([]byte, len(want)))
		conns = append(conns, conn)
	}
	publisher, publish, reached := s.dial(), request("PUBLISH", "news", text), fmt.Appendf(nil, ":%d\r\n", subscribers)
	defer func() { check(publisher.Close()) }()
	collector, start := s.info("gc_cpu_microseconds"), time.Now()
	for range windows {
		var wg sync.WaitGroup
		for _, conn := range conns {
			wg.Go(func() { must(io.CopyN(io.Discard, conn, window*size)) })
		}
		for range window {
			exchange(publisher, publish, reached, make([]byte, len(reached)))
		}
		wg.Wait()
	}
	rate := subscribers * window * windows / time.Since(start).Seconds()
	return [3]float64{rate, (s.info("gc_cpu_microseconds") - collector) / 1000, s.mebibytes("VmHWM")}
}

// compareFanOut starts a new server for each run, since peak RSS belongs to a process.
func compareFanOut(start func(which int) server) {
	var figures [len(serverNames)][3][]float64
	for range *runs {
		for i := range figures {
			s := start(i)
			for j, figure := range fanOut(s) {
				figures[i][j] = append(figures[i][j], figure)
			}
			s.stop()
		}
	}
	fmt.Print("\n| 16 KiB to 500 subscribers | Deliveries/s | Collector CPU, ms | Peak RSS, MiB |\n|---|--:|--:|--:|\n")
	for i, name := range serverNames {
		fmt.Printf("| %s | %s | %s | %s |\n", name, whole(figures[i][0]), whole(figures[i][1]), whole(figures[i][2]))
	}
}
