//go:build linux && (amd64 || arm64) && !race && !purego

package core

import (
	"syscall"
	"unsafe"
)

// maxRawTransfer is the most that is moved without telling the scheduler. A call on a non-blocking
// socket cannot sleep, so all that bounds it is the copying.
const maxRawTransfer = 64 << 10

// receive and send go straight to the socket, past the kernel's file layer.
func receive(fd uintptr, p []byte) (int, error) {
	if len(p) > maxRawTransfer {
		return syscall.Read(int(fd), p)
	}
	return rawTransfer(syscall.SYS_RECVFROM, fd, p, syscall.MSG_DONTWAIT)
}

func send(fd uintptr, p []byte) (int, error) {
	if len(p) > maxRawTransfer {
		return syscall.Write(int(fd), p)
	}
	return rawTransfer(syscall.SYS_SENDTO, fd, p, syscall.MSG_DONTWAIT|syscall.MSG_NOSIGNAL)
}

func rawTransfer(trap, fd uintptr, p []byte, flags uintptr) (int, error) {
	n, _, errno := syscall.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), flags, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
