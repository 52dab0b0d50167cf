package main

import (
	"bufio"
	"fmt"
	"net"
	"slices"
)

// A subscriber that falls this many messages behind is dropped. At 16 KiB each, that is the
// example's limit.
const maxBacklog = 2048

type subscriber struct {
	conn  net.Conn
	queue chan []byte
}

// subscribe serves one channel until the connection fails.
func (s *baseline) subscribe(conn net.Conn, w *bufio.Writer, channel string) {
	me := subscriber{conn, make(chan []byte, maxBacklog)}
	me.queue <- fmt.Appendf(nil, "*3\r\n$9\r\nsubscribe\r\n$%d\r\n%s\r\n:1\r\n", len(channel), channel)
	s.mu.Lock()
	s.channels[channel] = append(s.channels[channel], me)
	s.mu.Unlock()
	for message := range me.queue {
		if _, err := w.Write(message); err != nil || len(me.queue) == 0 && w.Flush() != nil {
			break
		}
	}
	s.mu.Lock()
	s.channels[channel] = slices.DeleteFunc(s.channels[channel], func(other subscriber) bool { return other == me })
	s.mu.Unlock()
}

// publish shares one copy of the message, and returns how many it reached.
func (s *baseline) publish(channel, text []byte) (reached int) {
	message := fmt.Appendf(make([]byte, 0, len(channel)+len(text)+64), "*3\r\n$7\r\nmessage\r\n$%d\r\n%s\r\n$%d\r\n", len(channel), channel, len(text))
	message = append(append(message, text...), "\r\n"...)
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, to := range s.channels[string(channel)] {
		select {
		case to.queue <- message:
			reached++
		default:
			_ = to.conn.Close()
		}
	}
	return reached
}
