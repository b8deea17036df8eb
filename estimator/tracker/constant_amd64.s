//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define LEVEL X0
#define POWER X1
#define BIAS X2
#define LEVEL_STEP X3
#define POWER_STEP X4
#define BIAS_STEP X5
#define MISS X6

// func smoothKernel(s *smoothed, values []float64, levelStep, powerStep, biasStep float64)
TEXT ·smoothKernel(SB), NOSPLIT, $0-56
	MOVQ s+0(FP), DI
	MOVQ values_base+8(FP), SI
	MOVQ values_len+16(FP), CX
	TESTQ CX, CX
	JEQ done
	VMOVSD smoothed_level(DI), LEVEL
	VMOVSD smoothed_power(DI), POWER
	VMOVSD smoothed_bias(DI), BIAS
	VMOVSD levelStep+32(FP), LEVEL_STEP
	VMOVSD powerStep+40(FP), POWER_STEP
	VMOVSD biasStep+48(FP), BIAS_STEP
	PCALIGN $64

next:
	VMOVSD (SI), MISS
	VSUBSD LEVEL, MISS, MISS
	VFMADD231SD LEVEL_STEP, MISS, LEVEL
	VMULSD MISS, MISS, X7
	VSUBSD POWER, X7, X7
	VFMADD231SD POWER_STEP, X7, POWER
	VSUBSD BIAS, MISS, MISS
	VFMADD231SD BIAS_STEP, MISS, BIAS
	ADDQ $8, SI
	DECQ CX
	JNE next

	VMOVSD LEVEL, smoothed_level(DI)
	VMOVSD POWER, smoothed_power(DI)
	VMOVSD BIAS, smoothed_bias(DI)

done:
	RET
