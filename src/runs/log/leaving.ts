/** Calls `listener` when the reader of a generator leaves. The generator itself would hear only at its next `yield`. */
export function onLeave<T>(source: AsyncGenerator<T, void>, listener: () => void): AsyncGenerator<T, void> {
  const finish = source.return.bind(source);
  source.return = (value) => {
    listener();
    return finish(value);
  };
  return source;
}
