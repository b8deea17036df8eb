//go:build !purego

#include "textflag.h"

// AVX2 and FMA. Every kernel walks the slice at DI, of length CX, with the index
// AX: by 16 values, then by 4, then by 1. Y15 is the factor, Y0 to Y3 are the
// sums of vectors and X8 is the sum of single values. No step depends on alignment.
#define WALK(VECTOR, SINGLE) \
	XORQ AX, AX \
	MOVQ CX, BX \
	ANDQ $-16, BX \
	JZ fours \
	PCALIGN $32 \
by16: \
	VECTOR(0, Y4, Y0) \
	VECTOR(32, Y5, Y1) \
	VECTOR(64, Y6, Y2) \
	VECTOR(96, Y7, Y3) \
	ADDQ $16, AX \
	CMPQ AX, BX \
	JLT by16 \
fours: \
	MOVQ CX, BX \
	ANDQ $-4, BX \
	CMPQ AX, BX \
	JGE ones \
by4: \
	VECTOR(0, Y4, Y0) \
	ADDQ $4, AX \
	CMPQ AX, BX \
	JLT by4 \
ones: \
	CMPQ AX, CX \
	JGE done \
	SINGLE \
	INCQ AX \
	JMP ones \
done:

#define CLEAR_SUMS \
	VXORPD X0, X0, X0 \
	VXORPD X1, X1, X1 \
	VXORPD X2, X2, X2 \
	VXORPD X3, X3, X3 \
	VXORPD X8, X8, X8

// TOTAL leaves the sum of all sums in X0.
#define TOTAL \
	VADDPD Y1, Y0, Y0 \
	VADDPD Y3, Y2, Y2 \
	VADDPD Y2, Y0, Y0 \
	VEXTRACTF128 $1, Y0, X1 \
	VADDPD X8, X0, X0 \
	VADDPD X1, X0, X0 \
	VUNPCKHPD X0, X0, X1 \
	VADDSD X1, X0, X0

// sum += w x, with x at SI.
#define DOT(offset, w, sum) \
	VMOVUPD offset(DI)(AX*8), w \
	VFMADD231PD offset(SI)(AX*8), w, sum

#define DOT_SINGLE \
	VMOVSD (DI)(AX*8), X4 \
	VFMADD231SD (SI)(AX*8), X4, X8

// w += factor x, with x at DX.
#define ADD(offset, w, sum) \
	VMOVUPD offset(DI)(AX*8), w \
	VFMADD231PD offset(DX)(AX*8), Y15, w \
	VMOVUPD w, offset(DI)(AX*8)

#define ADD_SINGLE \
	VMOVSD (DI)(AX*8), X4 \
	VFMADD231SD (DX)(AX*8), X15, X4 \
	VMOVSD X4, (DI)(AX*8)

#define ADD_DOT(offset, w, sum) \
	ADD(offset, w, sum) \
	VFMADD231PD offset(SI)(AX*8), w, sum

#define ADD_DOT_SINGLE \
	ADD_SINGLE \
	VFMADD231SD (SI)(AX*8), X4, X8

// a -= factor (a - w), with w at SI.
#define APPROACH(offset, a, gap) \
	VMOVUPD offset(DI)(AX*8), a \
	VSUBPD offset(SI)(AX*8), a, gap \
	VFNMADD231PD gap, Y15, a \
	VMOVUPD a, offset(DI)(AX*8)

#define APPROACH_SINGLE \
	VMOVSD (DI)(AX*8), X4 \
	VSUBSD (SI)(AX*8), X4, X0 \
	VFNMADD231SD X0, X15, X4 \
	VMOVSD X4, (DI)(AX*8)

// func dotVector(w, x []float64) float64
TEXT ·dotVector(SB), NOSPLIT, $0-56
	MOVQ w_base+0(FP), DI
	MOVQ w_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	CLEAR_SUMS
	WALK(DOT, DOT_SINGLE)
	TOTAL
	VMOVSD X0, ret+48(FP)
	VZEROUPPER
	RET

// func addScaledVector(w []float64, gain float64, x []float64)
TEXT ·addScaledVector(SB), NOSPLIT, $0-56
	MOVQ w_base+0(FP), DI
	MOVQ w_len+8(FP), CX
	VBROADCASTSD gain+24(FP), Y15
	MOVQ x_base+32(FP), DX
	WALK(ADD, ADD_SINGLE)
	VZEROUPPER
	RET

// func addScaledDotVector(w []float64, gain float64, previous, x []float64) float64
TEXT ·addScaledDotVector(SB), NOSPLIT, $0-88
	MOVQ w_base+0(FP), DI
	MOVQ w_len+8(FP), CX
	VBROADCASTSD gain+24(FP), Y15
	MOVQ previous_base+32(FP), DX
	MOVQ x_base+56(FP), SI
	CLEAR_SUMS
	WALK(ADD_DOT, ADD_DOT_SINGLE)
	TOTAL
	VMOVSD X0, ret+80(FP)
	VZEROUPPER
	RET

// func approachVector(a []float64, share float64, w []float64)
TEXT ·approachVector(SB), NOSPLIT, $0-56
	MOVQ a_base+0(FP), DI
	MOVQ a_len+8(FP), CX
	VBROADCASTSD share+24(FP), Y15
	MOVQ w_base+32(FP), SI
	WALK(APPROACH, APPROACH_SINGLE)
	VZEROUPPER
	RET
