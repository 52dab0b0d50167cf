//go:build !purego

#include "textflag.h"

// func Ends(address, n uintptr)
TEXT ·Ends(SB), NOSPLIT, $0-16
	MOVD address+0(FP), R0
	MOVD n+8(FP), R1
	PRFM (R0), PSTL1KEEP
	ADD  R1, R0
	SUB  $1, R0
	PRFM (R0), PSTL1KEEP
	RET

// func ToWrite(address, n uintptr)
TEXT ·ToWrite(SB), NOSPLIT, $0-16
	MOVD address+0(FP), R0
	MOVD n+8(FP), R1

next:
	PRFM (R0), PSTL1KEEP
	ADD  $64, R0
	SUBS $64, R1
	BGE  next
	RET
