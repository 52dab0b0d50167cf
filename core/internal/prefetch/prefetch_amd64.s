//go:build !purego

#include "textflag.h"

// func Ends(address, n uintptr)
TEXT ·Ends(SB), NOSPLIT, $0-16
	MOVQ       address+0(FP), AX
	MOVQ       n+8(FP), BX
	PREFETCHT0 (AX)
	PREFETCHT0 -1(AX)(BX*1)
	RET

// func ToWrite(address, n uintptr)
TEXT ·ToWrite(SB), NOSPLIT, $0-16
	MOVQ address+0(FP), AX
	MOVQ n+8(FP), BX

next:
	BYTE $0x0f; BYTE $0x0d; BYTE $0x08 // PREFETCHW (AX), which the assembler does not know
	ADDQ $64, AX
	SUBQ $64, BX
	JGE  next
	RET
