/* The microwave engine's transfer is in numba: this build has no kernel for it. */
#define microwave_kernel NULL
