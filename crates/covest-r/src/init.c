/* Registers the two functions of rust/src/lib.rs. */

#include <stdint.h>

#include <R_ext/Rdynload.h>
#include <Rinternals.h>

SEXP savvy_covest_fit__ffi(SEXP, SEXP, SEXP, SEXP);
SEXP savvy_covest_show__ffi(SEXP, SEXP, SEXP, SEXP, SEXP);

/* R must not jump over Rust's frames. So savvy returns a failure, marked in the pointer's lowest bit: a message, or a
 * jump that is to be resumed. */
static SEXP unmarked(SEXP result) {
    SEXP plain = (SEXP)((uintptr_t)result & ~(uintptr_t)1);
    if (plain != result) {
        if (TYPEOF(plain) != CHARSXP) R_ContinueUnwind(plain);
        Rf_errorcall(R_NilValue, "%s", CHAR(plain));
    }
    return result;
}

static SEXP fit(SEXP call, SEXP is_bare, SEXP threads, SEXP poll) {
    return unmarked(savvy_covest_fit__ffi(call, is_bare, threads, poll));
}

static SEXP show(SEXP saved, SEXP is_report, SEXP group, SEXP appearance, SEXP poll) {
    return unmarked(savvy_covest_show__ffi(saved, is_report, group, appearance, poll));
}

void R_init_covest(DllInfo *dll) {
    static const R_CallMethodDef methods[] = {
        {"fit", (DL_FUNC)&fit, 4}, {"show", (DL_FUNC)&show, 5}, {NULL, NULL, 0}};
    R_registerRoutines(dll, NULL, methods, NULL, NULL);
    R_useDynamicSymbols(dll, FALSE);
}
