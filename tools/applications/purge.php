<?php
// A must-use plugin: after an edit, it purges the post and its lists as Proxy Cache Purge does.

add_action('save_post', function ($id, $post) {
    if ($post->post_status !== 'publish') {
        return;
    }
    $purges = [[home_url('/page/.*'), 'regex']];
    $urls = array_map('get_category_link', wp_get_post_categories($id));
    foreach ([get_permalink($id), home_url('/'), get_feed_link(), ...$urls] as $url) {
        $purges[] = [$url, 'default'];
    }
    add_action('shutdown', function () use ($purges) {
        foreach ($purges as [$url, $method]) {
            wp_remote_request($url, ['method' => 'PURGE', 'headers' => ['X-Purge-Method' => $method]]);
        }
    });
}, 10, 2);
