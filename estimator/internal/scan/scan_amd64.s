//go:build !purego

#include "textflag.h"

// Comparisons that are false for NaN.
#define AT_MOST $0x12
#define ABOVE $0x1e

#define WITHIN(offset, result) \
	VANDPD offset(SI)(AX*8), Y5, result \
	VCMPPD AT_MOST, Y4, result, result

// func blocksWithin(values []float64, limit float64) int
TEXT ·blocksWithin(SB), NOSPLIT, $0-40
	MOVQ values_base+0(FP), SI
	MOVQ values_len+8(FP), CX
	VBROADCASTSD limit+24(FP), Y4
	VPCMPEQQ Y5, Y5, Y5
	VPSRLQ $1, Y5, Y5 // all but the sign
	ANDQ $-16, CX
	XORQ AX, AX

blocks:
	CMPQ AX, CX
	JGE done
	WITHIN(0, Y0)
	WITHIN(32, Y1)
	WITHIN(64, Y2)
	WITHIN(96, Y3)
	VANDPD Y1, Y0, Y0
	VANDPD Y3, Y2, Y2
	VANDPD Y2, Y0, Y0
	VMOVMSKPD Y0, DX
	CMPL DX, $15
	JNE done
	ADDQ $16, AX
	JMP blocks

done:
	MOVQ AX, ret+32(FP)
	VZEROUPPER
	RET

// func countBelow(values []float64, y float64) int
TEXT ·countBelow(SB), NOSPLIT, $0-40
	MOVQ values_base+0(FP), SI
	MOVQ values_len+8(FP), CX
	VBROADCASTSD y+24(FP), Y4

	// Each lane counts for itself, until at most four values are left.
	SUBQ $4, CX
	XORQ AX, AX
	VPXOR X0, X0, X0
	JMP more

fours:
	VCMPPD ABOVE, (SI)(AX*8), Y4, Y1
	VPSUBQ Y1, Y0, Y0
	ADDQ $4, AX

more:
	CMPQ AX, CX
	JLT fours
	VEXTRACTI128 $1, Y0, X1
	VPADDQ X1, X0, X0
	VPUNPCKHQDQ X0, X0, X1
	VPADDQ X1, X0, X0
	VMOVQ X0, AX

	// The last four may overlap those. If any is below y, so is all before them.
	VCMPPD ABOVE, (SI)(CX*8), Y4, Y1
	VMOVMSKPD Y1, DX
	POPCNTL DX, DX
	LEAQ (CX)(DX*1), CX
	CMOVQNE CX, AX
	MOVQ AX, ret+32(FP)
	VZEROUPPER
	RET
