package main

import (
	"fmt"
	"net"
	"runtime"
	"strings"
	"sync"
	"time"
)

// This file measures the servers' resident memory, in MiB.

var largeValue = strings.Repeat("v", 256<<10)

func (s server) mebibytes(field string) float64 {
	return resident(s.cmd.Process.Pid, field) / (1 << 20)
}

func expect(conn net.Conn, request []byte, want string) {
	exchange(conn, request, []byte(want), make([]byte, len(want)))
}

// afterIdling has 5,000 connections in turn set a large value and get it back, and then stay open.
func afterIdling(s server) float64 {
	set, get, value := request("SET", "key", largeValue), request("GET", "key"), []byte(bulk(largeValue))
	got := make([]byte, len(value))
	for range 5000 {
		conn := s.dial()
		defer func() { check(conn.Close()) }()
		expect(conn, set, "+OK\r\n")
		exchange(conn, get, value, got)
	}
	time.Sleep(time.Second)
	return s.mebibytes("VmRSS")
}

// burst has 500 connections store 500 MiB of large values at the same time, and then delete them and close.
func burst(s server) {
	const connections, keys = 500, 4
	var stored, done sync.WaitGroup
	stored.Add(connections)
	for c := range connections {
		done.Go(func() {
			conn := s.dial()
			for k := range keys {
				expect(conn, request("SET", fmt.Sprint(c, "/", k), largeValue), "+OK\r\n")
			}
			stored.Done()
			stored.Wait()
			for k := range keys {
				expect(conn, request("DEL", fmt.Sprint(c, "/", k)), ":1\r\n")
			}
			check(conn.Close())
		})
	}
	done.Wait()
}

// compareFootprints starts a new server for each figure.
func compareFootprints(start func(which int) server) {
	var idle, peak, after [len(serverNames)][]float64
	for range *runs {
		var waiting sync.WaitGroup
		for i := range serverNames {
			s := start(i)
			idle[i] = append(idle[i], afterIdling(s))
			s.stop()

			s = start(i)
			burst(s)
			waiting.Go(func() {
				time.Sleep(10 * time.Second)
				peak[i], after[i] = append(peak[i], s.mebibytes("VmHWM")), append(after[i], s.mebibytes("VmRSS"))
				s.stop()
			})
		}
		waiting.Wait()
	}
	fmt.Print("\n| RSS in MiB | 5,000 idle connections | At the peak of a burst | 10 s after it |\n|---|--:|--:|--:|\n")
	for i, name := range serverNames {
		fmt.Printf("| %s | %s | %s | %s |\n", name, whole(idle[i]), whole(peak[i]), whole(after[i]))
	}
}

func footprintSuite(dir string) error {
	if runtime.GOOS == "linux" {
		compareFootprints(starter(dir))
		compareFanOut(starter(dir))
	}
	compareIdleStreams()
	followLargeFrames()
	return nil
}
