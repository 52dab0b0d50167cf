//go:build unix

package core

import (
	"errors"
	"os"
	"syscall"
)

// These make their system calls as package net does, through the scheduler. A raw call would be a little
// shorter, but it does not wake the runtime's monitor, so a busy program would lose preemption and timers.

// CanReadSocket reports whether [ReadSocket] works on this platform.
const CanReadSocket = true

// ReadSocket reads from a non-blocking socket. ready is false if it has nothing yet.
func ReadSocket(fd uintptr, p []byte) (n int, ready bool, err error) {
	return untilAnswered("read", func() (int, error) { return syscall.Read(int(fd), p) })
}

// WriteSocket writes to a non-blocking socket. ready is false if it has no room yet. Only packages
// that an earlier release generated call it.
func WriteSocket(fd uintptr, p []byte) (n int, ready bool, err error) {
	return untilAnswered("write", func() (int, error) { return syscall.Write(int(fd), p) })
}

// PeekSocket is ReadSocket of one byte, which it leaves in the socket.
func PeekSocket(fd uintptr) (n int, ready bool, err error) {
	return untilAnswered("read", func() (int, error) {
		var p [1]byte
		n, _, err := syscall.Recvfrom(int(fd), p[:], syscall.MSG_PEEK)
		return n, err
	})
}

func untilAnswered(name string, call func() (int, error)) (n int, ready bool, err error) {
	for {
		switch n, err = call(); {
		case err == nil:
			return n, true, nil
		case err == syscall.EAGAIN: //nolint:errorlint // a system call's is never wrapped
			return 0, false, nil
		case !errors.Is(err, syscall.EINTR):
			return 0, true, os.NewSyscallError(name, err)
		}
	}
}
