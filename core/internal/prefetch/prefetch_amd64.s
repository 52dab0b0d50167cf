//go:build !purego

#include "textflag.h"

// func Ends(address, n uintptr)
TEXT ·Ends(SB), NOSPLIT, $0-16
	MOVQ       address+0(FP), AX
	MOVQ       n+8(FP), BX
	PREFETCHT0 (AX)
	PREFETCHT0 -1(AX)(BX*1)
	RET
