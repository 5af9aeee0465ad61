/* Rust's standard library seeds its hash maps from bcryptprimitives.dll, which Wine 8 lacks.
   This stands in for it. */

#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T length) {
    return RtlGenRandom(data, (ULONG)length);
}
