/** The listeners of this process, by topic. */
export class Listeners {
  #byTopic = new Map<string, Set<(payload: string) => void>>();

  add(topic: string, listener: (payload: string) => void): () => void {
    const listeners = this.#byTopic.get(topic) ?? new Set();
    this.#byTopic.set(topic, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && !listeners.size) this.#byTopic.delete(topic);
    };
  }

  tell(topic: string, payload: string): void {
    for (const listener of [...this.#byTopic.get(topic) ?? []]) listener(payload);
  }
}
