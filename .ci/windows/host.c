/* Loads the plug-in, has it log, and ends in the way that the argument names. */
#include <string.h>
#include <windows.h>

int main(int argc, char **argv) {
    HMODULE plugin = LoadLibraryA(argv[1]);
    GetProcAddress(plugin, "log_101_records")();
    if (!strcmp(argv[2], "ExitProcess")) ExitProcess(0);
    if (!strcmp(argv[2], "process::exit")) GetProcAddress(plugin, "exit_process")();
    if (!strcmp(argv[2], "FreeLibrary")) FreeLibrary(plugin);
    return 0;
}
