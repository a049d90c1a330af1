/* Starts a command in a console of its own, and sends it an event for each number on standard input:
 * 0 is Ctrl-C, 1 is Ctrl-Break, and 2 is the closing of its window. Exits with the command's code.
 *
 * Windows delivers an event by starting a thread at CtrlRoutine in the process. After a close, it
 * ends the process when that thread returns, or five seconds later. Wine has no window to close
 * here, so this does the same. */

#include <stdio.h>
#include <string.h>
#include <windows.h>

#define GRACE_MS 5000
#define ENDED_BY_FORCE 99

static DWORD WINAPI send_events(void *process) {
    FARPROC routine = GetProcAddress(GetModuleHandleA("kernelbase.dll"), "CtrlRoutine");
    unsigned event;
    while (scanf("%u", &event) == 1) {
        HANDLE thread = CreateRemoteThread(process, NULL, 0, (LPTHREAD_START_ROUTINE)(void *)routine,
                                           (void *)(UINT_PTR)event, 0, NULL);
        if (event == CTRL_CLOSE_EVENT) {
            WaitForSingleObject(thread, GRACE_MS);
            TerminateProcess(process, ENDED_BY_FORCE);
        }
    }
    return 0;
}

int main(int count, char **words) {
    char line[4096] = "";
    for (int i = 1; i < count; i++) {
        snprintf(line + strlen(line), sizeof line - strlen(line), "\"%s\" ", words[i]);
    }
    STARTUPINFOA start = {.cb = sizeof start,
                          .dwFlags = STARTF_USESTDHANDLES,
                          .hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE),
                          .hStdError = GetStdHandle(STD_ERROR_HANDLE)};
    PROCESS_INFORMATION started;
    if (!CreateProcessA(NULL, line, NULL, NULL, TRUE, CREATE_NO_WINDOW, NULL, NULL, &start, &started)) {
        fprintf(stderr, "%s: error %lu\n", line, GetLastError());
        return 2;
    }
    CreateThread(NULL, 0, send_events, started.hProcess, 0, NULL);
    DWORD code;
    WaitForSingleObject(started.hProcess, INFINITE);
    GetExitCodeProcess(started.hProcess, &code);
    /* The C library's own exit would wait for the thread that is reading. */
    TerminateProcess(GetCurrentProcess(), code);
}
