//go:build unix

package core

import (
	"os"
	"syscall"
)

// These make their system calls as package net does, through the scheduler. A raw call would be a little
// shorter, but it does not wake the runtime's monitor, so a busy program would lose preemption and timers.

// CanReadSocket reports whether [ReadSocket] works on this platform.
const CanReadSocket = true

// ReadSocket reads from a non-blocking socket. ready is false if it has nothing yet.
func ReadSocket(fd uintptr, p []byte) (n int, ready bool, err error) {
	for {
		if n, errno := receive(fd, p); errno != syscall.EINTR {
			return answer("read", n, errno)
		}
	}
}

// WriteSocket writes to a non-blocking socket. ready is false if it has no room yet.
func WriteSocket(fd uintptr, p []byte) (n int, ready bool, err error) {
	for {
		if n, errno := send(fd, p); errno != syscall.EINTR {
			return answer("write", n, errno)
		}
	}
}

// PeekSocket is ReadSocket of one byte, which it leaves in the socket.
func PeekSocket(fd uintptr) (n int, ready bool, err error) {
	for {
		var p [1]byte
		if n, _, err := syscall.Recvfrom(int(fd), p[:], syscall.MSG_PEEK); errnoOf(err) != syscall.EINTR {
			return answer("read", n, errnoOf(err))
		}
	}
}

// errnoOf is for an error from package syscall, which is nil or a bare Errno.
func errnoOf(err error) syscall.Errno {
	errno, _ := err.(syscall.Errno) //nolint:errorlint // it is never wrapped
	return errno
}

func answer(call string, n int, errno syscall.Errno) (_ int, ready bool, _ error) {
	switch errno {
	case 0:
		return n, true, nil
	case syscall.EAGAIN:
		return 0, false, nil
	}
	return 0, true, os.NewSyscallError(call, errno)
}
