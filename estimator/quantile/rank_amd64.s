//go:build !purego

#include "go_asm.h"
#include "textflag.h"

DATA firstIndexes<>+0(SB)/8, $1
DATA firstIndexes<>+8(SB)/8, $2
DATA firstIndexes<>+16(SB)/8, $3
DATA firstIndexes<>+24(SB)/8, $4
GLOBL firstIndexes<>(SB), RODATA|NOPTR, $32

#define SPREAD(number, half, whole) \
	MOVQ number, R14 \
	VMOVQ R14, half \
	VPBROADCASTQ half, whole

// This is ranking.key and rule.allowance for four knots at a time, in AVX2.
//
// func rankVector(r *ranking, last int, constants *rankConstants)
TEXT ·rankVector(SB), NOSPLIT, $0-24
	MOVQ r+0(FP), BX
	MOVQ last+8(FP), CX
	MOVQ constants+16(FP), DX
	MOVQ ranking_values(BX), SI
	MOVQ ranking_gaps(BX), R8
	MOVQ ranking_equals(BX), R9
	MOVQ ranking_below(BX), R10
	MOVQ ranking_keys(BX), DI
	MOVQ (ranking_rule+rule_probabilities)(BX), R11
	MOVQ (ranking_rule+rule_probabilities+8)(BX), R12
	VBROADCASTSD (ranking_rule+rule_total)(BX), Y15
	VBROADCASTSD (ranking_rule+rule_perTotal)(BX), Y14
	VBROADCASTSD rankConstants_half(DX), Y13
	VBROADCASTSD rankConstants_one(DX), Y12
	SPREAD($0x7fffffffffffffff, X11, Y11) // all but the sign
	SPREAD($const_costMask, X10, Y10)
	SPREAD($4, X9, Y9)
	VMOVDQU firstIndexes<>(SB), Y8
	MOVQ $1, AX

knots:
	VMOVUPD (R8)(AX*8), Y0
	VMOVUPD (R9)(AX*8), Y1
	VADDPD Y1, Y0, Y2
	VADDPD 8(R8)(AX*8), Y2, Y2 // merged
	VMULPD Y13, Y1, Y1
	VADDPD Y1, Y0, Y0          // gap + equal/2
	VMOVUPD (SI)(AX*8), Y3
	VMOVUPD 8(SI)(AX*8), Y4
	VSUBPD -8(SI)(AX*8), Y3, Y3
	VSUBPD -8(SI)(AX*8), Y4, Y4
	VDIVPD Y4, Y3, Y3          // along
	VMULPD Y2, Y3, Y3
	VSUBPD Y3, Y0, Y0
	VANDPD Y11, Y0, Y0
	VBROADCASTSD rankConstants_bendWeight(DX), Y7
	VMULPD Y7, Y0, Y0
	VADDPD Y2, Y0, Y0          // the cost, before its division

	VMULPD Y13, Y2, Y2
	VADDPD (R10)(AX*8), Y2, Y2
	VMULPD Y14, Y2, Y2         // u
	VSUBPD Y2, Y12, Y3
	VMULPD Y2, Y3, Y3
	VANDPD Y11, Y3, Y3
	VBROADCASTSD rankConstants_tailFloor(DX), Y7
	VADDPD Y7, Y3, Y3
	VSQRTPD Y3, Y3             // root
	VSQRTPD Y3, Y4
	VBROADCASTSD rankConstants_cellScale(DX), Y7
	VMULPD Y7, Y3, Y3
	VMULPD Y4, Y3, Y3          // widest

	VMOVAPD Y12, Y4            // distance
	MOVQ R12, R13

probabilities:
	VBROADCASTSD -8(R11)(R13*8), Y5
	VSUBPD Y5, Y2, Y5
	VANDPD Y11, Y5, Y5
	VMINPD Y4, Y5, Y4
	DECQ R13
	JNZ probabilities

	VBROADCASTSD (ranking_rule+rule_reach)(BX), Y7
	VSUBPD Y7, Y4, Y4
	VBROADCASTSD rankConstants_perFocus(DX), Y7
	VMULPD Y7, Y3, Y5
	VMAXPD Y5, Y4, Y4
	VMINPD Y3, Y4, Y4
	VMULPD Y15, Y4, Y4         // the allowance
	VDIVPD Y4, Y0, Y0
	VANDPD Y10, Y0, Y0
	VORPD Y8, Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	VPADDQ Y9, Y8, Y8
	ADDQ $4, AX
	CMPQ AX, CX
	JLT knots
	VZEROUPPER
	RET
