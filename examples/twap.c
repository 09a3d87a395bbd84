/* Lockstep with no library: buy 100 AAPL each minute over OUCH 4.2, ten times.
 *
 *     cc -o twap examples/twap.c && crossbook run --out out -- ./twap
 */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static FILE *in, *out; /* of the last connection made */

static void dial(const char *variable) {
    struct sockaddr_in to = {.sin_family = AF_INET};
    char host[64];
    int port, on = 1, fd = socket(AF_INET, SOCK_STREAM, 0);
    const char *address = getenv(variable);
    if (!address || sscanf(address, "%63[^:]:%d", host, &port) != 2) {
        fprintf(stderr, "%s is not set; start this with crossbook run\n", variable);
        exit(2);
    }
    to.sin_port = htons(port);
    inet_pton(AF_INET, host, &to.sin_addr);
    if (connect(fd, (struct sockaddr *)&to, sizeof to)) perror(variable), exit(1);
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    in = fdopen(fd, "r"), out = fdopen(fd, "w");
}

static void send_packet(const void *packet, int size) {
    fputc(size >> 8, out), fputc(size, out), fwrite(packet, 1, size, out), fflush(out);
}

static void read_packet(unsigned char *packet) {
    int high = fgetc(in), size = high << 8 | fgetc(in);
    if (high == EOF || fread(packet, 1, size, in) != (size_t)size) exit(1);
    packet[size] = 0;
}

static void put(char *at, unsigned number) { number = htonl(number), memcpy(at, &number, 4); }

static void buy(int number) {
    char order[64];
    sprintf(order, "UOTWAP%010dB....AAPL    ........ALFAYAN....NN", number);
    put(order + 17, 100);     /* shares */
    put(order + 29, 1950000); /* a limit of $195 */
    put(order + 33, 0);       /* IOC */
    put(order + 44, 0);       /* no minimum */
    send_packet(order, 50);
}

int main(void) {
    static unsigned char packet[1 << 16];
    char line[256];
    long long now, next = 0, received, last;
    int orders = 0;

    dial("CROSSBOOK_LOCKSTEP"); /* first, so that the run knows to wait for us */
    FILE *steps = in, *answers = out;
    dial("CROSSBOOK_PORT_OUCH42");
    send_packet(line, sprintf(line, "L%-6s%-10s%10s%20d", "ALFA01", "secret", "", 1));
    read_packet(packet);
    if (packet[0] != 'A') return fputs("the login was refused\n", stderr), 1;
    received = atoll((char *)packet + 11) - 1;

    while (fgets(line, sizeof line, steps) && sscanf(line, "step %lld", &now) == 1) {
        if (sscanf(line, "step %*s ouch42=%lld", &last) != 1) last = received;
        while (received < last) {
            read_packet(packet);
            if (packet[0] != 'S') continue; /* a heartbeat has no number */
            received++;
            if (packet[1] == 'E') printf("filled %.14s\n", packet + 10);
        }
        int sent = orders < 10 && now >= next;
        if (sent) buy(++orders), next = now + 60000000000LL;
        if (orders < 10) fprintf(answers, "done %lld ouch42=%d\n", next, sent);
        else fprintf(answers, "done - ouch42=%d\n", sent);
        fflush(answers);
    }
    return strncmp(line, "end", 3) != 0;
}
