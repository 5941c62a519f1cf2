const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
export const TICK_MS = 80;

/** Taken from the clock, so that every spinner on a screen turns in step. */
export const spinnerFrame = (): string => FRAMES[Math.floor(performance.now() / TICK_MS) % FRAMES.length];
