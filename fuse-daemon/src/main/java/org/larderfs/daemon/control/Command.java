package org.larderfs.daemon.control;

/**
 * Something that a daemon can be asked to do. Both types must suit {@link Json}.
 *
 * @param arguments what the client sends
 * @param events what the daemon sends back, any number of times: progress or results
 */
public record Command<A, E>(String name, Class<A> arguments, Class<E> events) {}
