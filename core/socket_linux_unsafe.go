//go:build linux && (amd64 || arm64) && !race && !purego

package core

import (
	"syscall"
	"unsafe"
)

// receive and send are read(2) and write(2) by way of the calls for sockets, which do not pass through the kernel's
// file layer. Each saves about 2% of a small request. The race detector learns of I/O only from syscall.Read and
// syscall.Write, so its build uses those.

func receive(fd uintptr, p []byte) (int, syscall.Errno) {
	n, _, errno := syscall.Syscall6(syscall.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), 0, 0, 0)
	return int(n), errno
}

func send(fd uintptr, p []byte) (int, syscall.Errno) {
	n, _, errno := syscall.Syscall6(syscall.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), 0, 0, 0)
	return int(n), errno
}
