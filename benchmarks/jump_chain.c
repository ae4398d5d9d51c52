/* The final size of the Markov epidemic with one infective, by the recursion on its jump chain
   (Black and Ross 2015). Each array has room for n + 2 numbers; law starts as zeros. */
void final_size(int n, double rate, double *law, double *infection, double *removal) {
    for (int cases = 0; cases <= n; cases++) {
        removal[cases] = 1 / (1 + rate * (n - cases));
        infection[cases] = 1 - removal[cases];
    }
    law[0] = 1;
    for (int removed = 0; removed <= n; removed++)
        for (int cases = removed; cases <= n; cases++) {
            law[cases + 1] += law[cases] * infection[cases];
            law[cases] *= removal[cases];
        }
}
