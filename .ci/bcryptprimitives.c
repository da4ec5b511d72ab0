/* Wine 8 lacks this library, from which Rust's standard library takes its random numbers. */
#include <windows.h>

BOOLEAN WINAPI SystemFunction036(PVOID bytes, ULONG len);

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T len) {
    return SystemFunction036(bytes, (ULONG)len);
}
