#include "media/clips/scenes.h"

#include "base/random.h"

#include <math.h>

#define CYCLE 7.0 /* seconds from one burst to the next */
#define BURST 3.0

enum { RIDGES = 3, SPARKS_A_ROCKET = 160, BAR_HEIGHT = 4 };

struct colour {
    double red, green, blue;
};

struct scene {
    const char *name;
    struct colour zenith, horizon, sun, land, spark;
    double first_burst;
    int sparks;
    double wind, fall; /* in pixels a second; with neither, sparks fly out from rockets */
};

/* The numbers of sparks give the four about the same mean rate. */
static const struct scene scenes[SCENE_COUNT] = {
    {"fireworks", .zenith = {8, 10, 44}, .horizon = {92, 58, 120}, .sun = {240, 236, 214},
     .land = {6, 6, 22}, .spark = {255, 210, 120}, .first_burst = 1.5, .sparks = 1920},
    {"blizzard", .zenith = {52, 84, 138}, .horizon = {176, 196, 216}, .sun = {255, 250, 230},
     .land = {28, 50, 74}, .spark = {255, 255, 255}, .first_burst = 2, .sparks = 850, .wind = -150,
     .fall = 110},
    {"embers", .zenith = {44, 16, 52}, .horizon = {240, 120, 56}, .sun = {255, 222, 150},
     .land = {30, 10, 22}, .spark = {255, 200, 80}, .first_burst = 1, .sparks = 520, .wind = 50,
     .fall = -130},
    {"blossom", .zenith = {44, 124, 200}, .horizon = {200, 228, 236}, .sun = {255, 248, 200},
     .land = {20, 84, 52}, .spark = {255, 176, 208}, .first_burst = 2.5, .sparks = 540, .wind = 170,
     .fall = 60},
};

struct ink {
    uint8_t luma, blue, red;
};

static struct ink ink_of(struct colour colour)
{
    double luma = 0.299 * colour.red + 0.587 * colour.green + 0.114 * colour.blue;
    return (struct ink){(uint8_t)(16 + luma * 0.858), (uint8_t)(128 + (colour.blue - luma) * 0.495),
                        (uint8_t)(128 + (colour.red - luma) * 0.626)};
}

static struct colour mix(struct colour from, struct colour to, double share)
{
    return (struct colour){from.red + (to.red - from.red) * share,
                           from.green + (to.green - from.green) * share,
                           from.blue + (to.blue - from.blue) * share};
}

static void plot(uint8_t *picture, int x, int y, struct ink ink)
{
    enum { LUMA_BYTES = SCENE_WIDTH * SCENE_HEIGHT };
    if (x < 0 || x >= SCENE_WIDTH || y < 0 || y >= SCENE_HEIGHT)
        return;
    picture[y * SCENE_WIDTH + x] = ink.luma;
    uint8_t *chroma = picture + LUMA_BYTES + y / 2 * (SCENE_WIDTH / 2) + x / 2;
    chroma[0] = ink.blue;
    chroma[LUMA_BYTES / 4] = ink.red;
}

static void draw_row(uint8_t *picture, int y, int length, struct ink ink)
{
    for (int x = 0; x < length; x++)
        plot(picture, x, y, ink);
}

static void draw_disc(uint8_t *picture, double x, double y, double radius, struct ink ink)
{
    for (int row = (int)(y - radius); row <= y + radius; row++) {
        for (int column = (int)(x - radius); column <= x + radius; column++) {
            if ((column - x) * (column - x) + (row - y) * (row - y) <= radius * radius)
                plot(picture, column, row, ink);
        }
    }
}

/* Nearer ridges are darker and pass faster, so a stall shows at once. */
static void draw_ridge(uint8_t *picture, const struct scene *scene, int ridge, double time)
{
    struct ink ink = ink_of(mix(scene->horizon, scene->land, (ridge + 1.0) / RIDGES));
    for (int x = 0; x < SCENE_WIDTH; x++) {
        double along = (x + time * 24 * (1 << ridge)) / (70 + 30 * ridge) + 11 * ridge;
        double top = 225 + 42 * ridge + 20 * sin(along) +
                     9 * sin(2.3 * along + scene->first_burst) + 3 * sin(6.1 * along);
        for (int y = (int)top; y < SCENE_HEIGHT; y++)
            plot(picture, x, y, ink);
    }
}

static void draw_rocket(uint8_t *picture, const struct scene *scene, struct random *random,
                        double age)
{
    double x = SCENE_WIDTH * random_fraction(random), y = 40 + 150 * random_fraction(random);
    struct colour tint = {255 * random_fraction(random), 255 * random_fraction(random), 255};
    struct colour colour = mix(scene->spark, tint, random_fraction(random));
    double life = BURST * 0.6;
    age -= (BURST - life) * random_fraction(random);
    struct ink ink = ink_of(colour);
    for (int i = 0; i < SPARKS_A_ROCKET; i++) {
        double angle = 2 * M_PI * random_fraction(random);
        double reach = 150 * sqrt(random_fraction(random)) * (1 - exp(-1.6 * age));
        if (age > 0 && age < life)
            draw_disc(picture, x + reach * cos(angle), y + reach * sin(angle) + 18 * age * age,
                      2.4 - 1.8 * age / life, ink);
    }
}

static void draw_flurry(uint8_t *picture, const struct scene *scene, struct random *random,
                        double age)
{
    struct ink ink = ink_of(scene->spark);
    int count = (int)(scene->sparks * sin(M_PI * age / BURST));
    for (int i = 0; i < count; i++) {
        double nearness = 0.5 + random_fraction(random), sway = 7 * random_fraction(random);
        double x = SCENE_WIDTH * (4 + random_fraction(random)) + scene->wind * nearness * age;
        double y = SCENE_HEIGHT * (4 + random_fraction(random)) + scene->fall * nearness * age;
        draw_disc(picture, fmod(x + 14 * sin(3 * age + sway), SCENE_WIDTH), fmod(y, SCENE_HEIGHT),
                  1.5 * nearness, ink);
    }
}

static void draw_burst(uint8_t *picture, const struct scene *scene, double time)
{
    double since = time - scene->first_burst, age = fmod(since, CYCLE);
    if (since < 0 || age >= BURST)
        return;
    struct random random = {(uint64_t)(since / CYCLE)};
    if (scene->wind != 0 || scene->fall != 0) {
        draw_flurry(picture, scene, &random, age);
        return;
    }
    for (int i = 0; i < scene->sparks / SPARKS_A_ROCKET; i++)
        draw_rocket(picture, scene, &random, age);
}

const char *scene_name(size_t number)
{
    return scenes[number].name;
}

void scene_draw(size_t number, double time, double duration, uint8_t picture[SCENE_BYTES])
{
    const struct scene *scene = &scenes[number];
    double progress = time / duration;
    for (int y = 0; y < SCENE_HEIGHT; y++)
        draw_row(picture, y, SCENE_WIDTH,
                 ink_of(mix(scene->zenith, scene->horizon, fmin(1, y / 250.0))));
    draw_disc(picture, 90 + 460 * progress, 150 - 80 * sin(M_PI * progress), 26,
              ink_of(scene->sun));
    for (int ridge = 0; ridge < RIDGES; ridge++)
        draw_ridge(picture, scene, ridge, time);
    draw_burst(picture, scene, time);
    for (int y = 0; y < BAR_HEIGHT; y++)
        draw_row(picture, y, (int)(SCENE_WIDTH * progress), ink_of(scene->spark));
}
